"""Explore: sliders, the runs that answer them, and pinned cases side by side."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from starlette.responses import Response

from foredose.results.formats import read_json, read_table
from foredose.scenarios.notes import InputError
from foredose.scenarios.scenario import Scenario
from foredose.web import drawings, sliders
from foredose.web.outcomes import Outcomes
from foredose.web.source import Source, loaded
from foredose.web.visit import Visit, get, go, link, post
from foredose.web.work.explorer import Superseded
from foredose.web.work.jobs import Result
from foredose.web.work.task import Task

LONGEST_PIN = 40  # letters


def show(visit: Visit) -> Response:
    """The whole page."""
    source = visit.source()
    scenario = loaded(source.version())
    settings = sliders.moved(scenario, visit.fields)
    try:
        answer, error = _answer(visit, source, scenario, settings), ""
    except Superseded:
        answer, error = None, "A newer move, on another page, took over. Reload this one."
    except InputError as problem:
        answer, error = None, str(problem)
    return visit.page(
        "explore.html",
        title=scenario.name,
        controls=sliders.controls(scenario),
        settings=settings,
        answer=answer,
        failure=error,
        is_doubted=any(note.warning for note in scenario.notes),
        pins=_pins(visit, source, scenario),
    )


def move(visit: Visit) -> Response:
    """Only the answer, for the script to put in place."""
    try:
        source = visit.source()
        scenario = loaded(source.version())
        answer = _answer(visit, source, scenario, sliders.moved(scenario, visit.fields))
    except Superseded:
        failure = "A newer move took over. Move a slider to try again."
        return visit.page("answer.html", 409, answer=None, failure=failure)
    except InputError as error:
        return visit.page("answer.html", 400, answer=None, failure=str(error))
    return visit.page("answer.html", answer=answer, failure="")


def pin(visit: Visit) -> Response:
    """Save the present case as an ordinary run, under a name."""
    source, name = visit.source(), visit.text("pin")
    scenario = loaded(source.version())
    settings = sliders.moved(scenario, visit.fields)
    scenario.with_settings(settings)  # refuses a value now, and not in the job
    taken = {one.task.pin: one.task for one in _pinned(visit, source) if one.task}
    case = settings, source.version().digest
    same = [old for old, task in taken.items() if (task.settings, task.digest) == case]
    free = [f"Case {n}" for n in range(1, len(taken) + 2) if f"Case {n}" not in taken]
    name = name or [*same, *free][0]
    if len(name) > LONGEST_PIN:
        raise InputError(f"A case's name may have up to {LONGEST_PIN} letters.")
    if name not in taken:
        visit.site.jobs.start(replace(_task(source, scenario, settings), pin=name), source)
    elif name not in same:
        raise InputError(f"Another case is pinned as '{name}'. Choose another name.")
    return go("/explore", "pins", scenario=source.name, **_positions(scenario, settings))


def unpin(visit: Visit) -> Response:
    """Take a case off the page. Its run stays among the results."""
    result = visit.site.jobs.result(visit.text("name"))
    if result.task and result.state != "running":
        replace(result.task, pin="").write(result.home)
    return go("/explore", "pins", scenario=visit.text("scenario"))


def show_pins(visit: Visit) -> Response:
    """Only the pinned cases, for the script to put in place."""
    source = visit.source()
    return visit.page("pins.html", pins=_pins(visit, source, loaded(source.version())))


def _task(source: Source, scenario: Scenario, settings: dict[str, object]) -> Task:
    options = {
        "policies": sliders.POLICIES,
        "forecaster": sliders.forecaster(settings),
        "region_level": sliders.is_pooled(scenario) or None,
    }
    return Task("run", source.name, options, settings)


def _positions(scenario: Scenario, settings: Mapping[str, object]) -> dict[str, str]:
    """The fields that put the controls at these settings."""
    return {
        one.name: one.shown(value) if isinstance(one, sliders.Choice) else str(value)
        for one in sliders.controls(scenario)
        if (value := settings.get(one.name)) is not None
    }


def _answer(
    visit: Visit, source: Source, scenario: Scenario, settings: dict[str, object]
) -> dict[str, object]:
    outcomes, troubles = visit.site.explorer.ask(source.version(), settings)
    what, series, planners = outcomes.objective, outcomes.by_period, sliders.POLICIES[1:]
    averted = {name: (series["pro-rata"] - values).cumsum() for name, values in series.items()}
    fair = outcomes.values["pro-rata"].sum(axis=0)
    own = np.array([outcomes.values[name].sum(axis=0) for name in planners])
    changes = own / np.where(fair > 0, fair, np.nan) - 1
    return {
        "outcomes": outcomes,
        "also_chosen": sliders.also_chosen(scenario),
        "troubles": troubles,
        "curves": [
            drawings.curves(f"{what.capitalize()} in each period", outcomes.dates, series),
            drawings.curves("Averted so far, against pro-rata", outcomes.dates, averted),
        ],
        "maps": [
            drawings.atlas(scenario).map(
                f"{what.capitalize()} by region: {name} against pro-rata",
                change,
                more_is_better=False,
                among=changes,
            )
            for name, change in zip(planners, changes, strict=True)
        ],
        "located": drawings.is_located(scenario),
        "pooled": sliders.is_pooled(scenario),
        "error": settings.get(sliders.ERROR),
        "command": _task(source, scenario, settings).command(),
    }


def _pinned(visit: Visit, source: Source) -> list[Result]:
    found = [one for one in visit.site.jobs.all() if one.task and one.task.pin]
    own = [one for one in found if one.task and one.task.scenario == source.name]
    return sorted(own, key=lambda one: one.task.pin.casefold() if one.task else "")


def _pins(visit: Visit, source: Source, scenario: Scenario) -> list[dict[str, object]]:
    """Each pinned case: its settings and, once it is saved, its curves on a common scale."""
    results, digest = _pinned(visit, source), source.version().digest
    saved = {one.name: _outcomes(one) for one in results if one.state == "done"}
    peaks = (values.max() for one in saved.values() for values in one.by_period.values())
    span, pins = (0, max(peaks, default=0)), []
    for result in results:
        assert result.task
        settings, outcomes = result.task.settings, saved.get(result.name)
        changes = [
            f"{one.label}: {one.shown(settings[one.name])}"
            for one in sliders.controls(scenario)
            if one.name in settings
        ]
        title = f"{outcomes.objective.capitalize()} in each period" if outcomes else ""
        chart = outcomes and drawings.curves(title, outcomes.dates, outcomes.by_period, span=span)
        pins.append(
            {
                "result": result,
                "changes": changes,
                "sees_future": sliders.ERROR in settings,
                "is_old": result.task.digest != digest,
                "address": link("/explore", scenario=source.name, **_positions(scenario, settings)),
                "outcomes": outcomes,
                "curves": chart,
            }
        )
    return pins


def _outcomes(result: Result) -> Outcomes:
    objective = read_json(result.folder / "run.json")["settings"]["planning"]["objective"]
    return Outcomes.of(read_table(result.folder / "periods.csv", ["policy", "date"]), objective)


ROUTES = [
    get("/explore", show),
    get("/explore/answer", move),
    get("/explore/pins", show_pins),
    post("/pin", pin),
    post("/unpin", unpin),
]
