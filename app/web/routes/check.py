"""Check: the scenario as it was understood, its problems, a guessed mapping, and the settings."""

import re
import tomllib
from contextlib import suppress
from typing import Any

import numpy as np
from starlette.responses import Response

from foredose.pages.understood import in_brief, understood
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.cells import read_bytes
from foredose.scenarios.reading.schema import LOGBOOK
from foredose.scenarios.scenario import Scenario
from foredose.web import drawings, editing, settings_form
from foredose.web.checking import Checked, Problem, check, notes_of
from foredose.web.source import Source
from foredose.web.visit import Visit, get, go, post
from foredose.web.work.task import Task
from foredose.web.workspace import SETTINGS

FACT_WIDTH = 12  # of the names in `understood`


def show(visit: Visit) -> Response:
    """The page of what was understood."""
    source = visit.source()
    found, raw, digest = _checked(source), _raw(source), ""
    if found.guess:
        digest = source.version().digest
    guessed = found.guess and found.guess.scenario
    pictured = found.scenario or guessed
    return visit.page(
        "check.html",
        title=raw.get("name", source.name),
        found=found,
        undated=bool(raw) and not {"start", "periods"} <= raw.keys(),
        raw=raw,
        digest=digest,
        command=Task("check", source.name).command(),
        totals=in_brief(guessed) if guessed else "",
        guessed_facts=_facts(guessed) if guessed else {},
        facts=_facts(found.scenario) if found.scenario else {},
        unused=_unused(source, pictured) if pictured else [],
        pictures=_pictures(pictured) if pictured else None,
    )


def apply_guess(visit: Visit) -> Response:
    """Write the guessed mapping whose totals were shown."""
    source = visit.source()
    version = source.version()
    if version.digest != visit.text("digest") or not (guess := check(version).guess):
        return go("/check", scenario=source.name, done="changed")
    raw = source.raw()
    raw["tables"] = raw.get("tables", {}) | tomllib.loads(guess.toml)["tables"]
    return go("/check", scenario=editing.save_settings(source, raw).name, done="guess")


def add_files(visit: Visit) -> Response:
    """Add files, or newer ones of the same names."""
    source, files = visit.source(), visit.files()
    done = "workbook" if editing.workbook_of(source) in files else "files"
    return go("/check", scenario=editing.add(source, files).name, done=done)


def show_settings(visit: Visit, error: str = "") -> Response:
    """The form of all settings."""
    source = visit.source()
    sections: dict[str, list[settings_form.Field]] = {}
    for field in settings_form.fields(_raw(source), _products(source)):
        sections.setdefault(field.setting.section, []).append(field)
    text = read_bytes(source.folder / SETTINGS).decode(errors="replace") if source.folder else ""
    return visit.page(
        "settings.html",
        400 if error else 200,
        error=error,
        sections=sections,
        is_preset=source.folder is None,
        text=text.removeprefix("\ufeff"),
    )


def save_settings(visit: Visit) -> Response:
    """Save the form, or the text of scenario.toml."""
    source = visit.source()
    try:
        if "toml" in visit.fields:
            text = visit.text("toml").replace("\r\n", "\n") + "\n"
            source = editing.save_settings(source, tomllib.loads(text), text)
        else:
            raw = source.raw()
            changed = settings_form.filled_in(raw, _products(source), visit.fields)
            if changed != raw:
                source = editing.save_settings(source, changed)
    except tomllib.TOMLDecodeError as error:
        return show_settings(visit, f"{SETTINGS}: not valid TOML: {error}.")
    except InputError as error:
        return show_settings(visit, str(error))
    return go("/check", scenario=source.name, done="settings")


def _checked(source: Source) -> Checked:
    try:
        return check(source.version())
    except InputError as error:
        return Checked(None, list(map(Problem, notes_of(error))))


def _raw(source: Source) -> dict[str, Any]:
    """The content of scenario.toml; nothing if it is no TOML."""
    with suppress(InputError):
        return source.raw()
    return {}


def _products(source: Source) -> list[str]:
    if scenario := _checked(source).scenario:
        return list(scenario.settings.products)
    named = _raw(source).get("products")
    return list(named) if isinstance(named, dict) else []


def _unused(source: Source, scenario: Scenario) -> list[str]:
    """The files in a scenario's folder that could hold a table, and were not read."""
    read = {one.source.file or one.file for one in scenario.tables.values()}
    read |= {note.file for note in scenario.notes}  # a note says why not
    files = source.files(source.raw()) if source.folder else {}
    is_logbook = re.compile(rf"({'|'.join(LOGBOOK)})\.").match  # which may be empty
    return [name for name in files if name not in (SETTINGS, *read) and not is_logbook(name)]


def _facts(scenario: Scenario) -> dict[str, list[str]]:
    """The lines that `foredose check` prints, by their names."""
    facts: dict[str, list[str]] = {}
    name = ""
    for line in understood(scenario):
        name = line[:FACT_WIDTH].strip() or name
        facts.setdefault(name, []).append(line[FACT_WIDTH:].strip())
    return facts


def _pictures(scenario: Scenario) -> dict[str, object]:
    settings, records, regions = scenario.settings, scenario.records, scenario.regions
    people, history = scenario.network.population, records.history
    past = [settings.date(period - history) for period in range(len(records.cases))]
    campaign = [settings.date(period) for period in range(settings.periods)]
    cases = drawings.largest(regions, records.cases)
    supply = drawings.largest(records.suppliers, records.supply[: settings.periods].cumsum(axis=0))
    which = f", in the {len(cases)} regions with most" * (len(cases) < len(regions))
    rates = 1000 * records.cases.sum(axis=0) / people
    everywhere = {"All regions": records.cases.sum(axis=1)}
    return {
        "curves": [
            drawings.curves("Cases in each period", past, everywhere, history),
            drawings.curves(f"Cases by region{which}", past, cases, history),
            drawings.curves("Doses supplied so far", campaign, supply),
        ],
        "map": drawings.atlas(scenario).map(
            "Cases per person, against the mean",
            rates / max(np.average(rates, weights=people), 1e-12) - 1,
            more_is_better=False,
        ),
        "located": drawings.is_located(scenario),
        "regions": list(zip(regions, people, records.cases.sum(axis=0), rates, strict=True)),
    }


ROUTES = [
    get("/check", show),
    post("/guess", apply_guess),
    post("/files", add_files),
    get("/settings", show_settings),
    post("/settings", save_settings),
]
