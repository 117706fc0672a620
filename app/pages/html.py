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

PHONE_WIDTH = 4.1  # inches; charts are laid out a second time at this width, not just shrunk


# A paragraph, a bulleted list, a table or a chart. A table with `attrs["folded"]` is shown only
# after a click on that text.
Part: TypeAlias = str | list[str] | pd.DataFrame | Figure


@dataclass(frozen=True)
class Section:
    """A stretch of a report under one heading."""

    title: str  # the heading
    parts: Sequence[Part]  # what stands under it, in order
    warnings: Sequence[str] = ()  # what it has to say that must stand at the top of the page


def render_page(title: str, subtitle: str, lead: Sequence[str], sections: Sequence[Section]) -> str:
    """A whole report in one HTML file. The `lead` sentences stand in a box above the sections."""
    return render("page.html", title=title, subtitle=subtitle, lead=lead, sections=sections)


def render_for_notebook(lead: Sequence[str], table: pd.DataFrame) -> str:
    """A result as a notebook shows it: the `lead` sentences above one table."""
    return render("notebook.html", lead=lead, rows=table)


def render(template: str, **values: object) -> str:
    """Fill a file of templates/ with these values."""
    return _environment().get_template(template).render(**values)


def pictures(chart: Figure) -> dict[str, str]:
    """The chart as SVG in two `data:` URLs: "narrow" for phones, and "wide" for all else."""
    addresses = {}
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "foredose"}
    # The browser draws the text, so letters missing from matplotlib's font do no harm.
    with matplotlib.rc_context(settings), warnings.catch_warnings(action="ignore"):
        for name, width in ("wide", chart.get_figwidth()), ("narrow", PHONE_WIDTH):
            chart.set_figwidth(width)
            buffer = io.BytesIO()
            chart.savefig(buffer, format="svg", metadata={"Date": None})
            addresses[name] = (
                "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
            )
    return addresses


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
    environment.filters["pictures"] = pictures
    environment.filters["column_classes"] = _column_classes
    environment.tests["table"] = lambda part: isinstance(part, pd.DataFrame)
    environment.tests["chart"] = lambda part: isinstance(part, Figure)
    return environment
