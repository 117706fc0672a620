"""Builds pages out of text, tables and charts. Jinja escapes all that users wrote."""

import base64
import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from foredose.pages.maps import Map
from foredose.pages.panels import Panel
from foredose.pages.timeline import Timeline

PHONE_WIDTH = 4.1  # inches; wide charts are laid out a second time at this width, not just shrunk


@dataclass(frozen=True)
class Row:
    """Small charts or maps, side by side as far as the screen allows."""

    figures: Sequence[Panel | Map]


# A paragraph, a bulleted list, a table, a wide chart, or one of the others.
Part: TypeAlias = str | list[str] | pd.DataFrame | Figure | Row | Timeline


@dataclass(frozen=True)
class Section:
    """A stretch of a report under one heading."""

    title: str  # the heading
    parts: Sequence[Part]  # what stands under it, in order
    warnings: Sequence[str] = ()  # what it has to say that must stand at the top of the page


def folded(table: pd.DataFrame, text: str) -> pd.DataFrame:
    """A copy of the table that a page shows only after a click on `text`."""
    table = table.copy()
    table.attrs["folded"] = text
    return table


def render_page(title: str, subtitle: str, lead: Sequence[str], sections: Sequence[Section]) -> str:
    """A whole report in one HTML file. The `lead` sentences stand in a box above the sections."""
    return render("page.html", title=title, subtitle=subtitle, lead=lead, sections=sections)


def render_for_notebook(lead: Sequence[str], table: pd.DataFrame) -> str:
    """A result as a notebook shows it: the `lead` sentences above one table."""
    return render("notebook.html", lead=lead, rows=table)


def render(template: str, **values: object) -> str:
    """Fill a file of templates/ with these values."""
    return _environment().get_template(template).render(**values)


def picture(chart: Figure) -> str:
    """The chart as SVG in a `data:` URL."""
    buffer = io.BytesIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "foredose"}
    # The browser draws the text, so letters missing from matplotlib's font do no harm.
    with matplotlib.rc_context(settings), warnings.catch_warnings(action="ignore"):
        chart.savefig(buffer, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def pictures(chart: Figure) -> dict[str, str]:
    """Two of `picture`: "narrow" for phones, and "wide" for all else."""
    wide = picture(chart)
    chart.set_figwidth(PHONE_WIDTH)
    return {"wide": wide, "narrow": picture(chart)}


def _column_classes(rows: pd.DataFrame) -> list[str]:
    """Columns of long text may wrap; numbers never do."""
    longest = rows.map(lambda cell: len(str(cell))).max()
    return ["prose" if length > 26 else "" for length in longest]


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("foredose.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["picture"] = picture
    environment.filters["pictures"] = pictures
    environment.filters["column_classes"] = _column_classes
    environment.tests["table"] = lambda part: isinstance(part, pd.DataFrame)
    environment.tests["chart"] = lambda part: isinstance(part, Figure)
    environment.tests["row"] = lambda part: isinstance(part, Row)
    environment.tests["bubble_map"] = lambda part: isinstance(part, Map)
    environment.tests["timeline"] = lambda part: isinstance(part, Timeline)
    return environment
