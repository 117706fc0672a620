"""Run: the forms that begin a comparison, an evaluation or a stress test."""

import tomllib
from importlib import resources

from starlette.responses import Response

from foredose.experiments.stress.design import Design
from foredose.policy.catalogue import FORECASTERS, POLICIES
from foredose.scenarios.notes import InputError, Notes
from foredose.scenarios.reading.cells import decode
from foredose.web import sliders
from foredose.web.source import loaded
from foredose.web.vetting import built_in_forecaster, built_in_policy, vet_conditions
from foredose.web.visit import Visit, get, go, post
from foredose.web.work.task import Task

USUAL = ("pro-rata", "myopic", "proactive", "hedged")  # ticked at first


def show(visit: Visit, error: str = "") -> Response:
    """The three forms, and this scenario's results."""
    source = visit.source()
    scenario = loaded(source.version())
    recorded = scenario.records.has_vaccinations
    return visit.page(
        "run.html",
        400 if error else 200,
        error=error,
        title=scenario.name,
        policies=[one for one in POLICIES.values() if recorded or one.name != "historical"],
        usual=USUAL,
        forecasters=[one for one in FORECASTERS.values() if not one.sees_future],
        has_sites=len(scenario.network.sites) > len(scenario.regions),
        pooled=sliders.is_pooled(scenario),
        results=[
            one
            for one in visit.site.jobs.all()
            if (one.task.scenario == source.name if one.task else one.scenario == scenario.name)
        ],
    )


def begin(visit: Visit) -> Response:
    """Start the job that one of the forms asks for."""
    source = visit.source()
    try:
        kind, conditions = visit.text("kind"), _conditions(visit)
        options = _options(visit, kind)
        if conditions:
            if kind != "stress":
                raise InputError("Only a stress test has conditions.")
            options["conditions"] = True
        name = visit.site.jobs.start(Task(kind, source.name, options), source, conditions)
    except InputError as error:
        return show(visit, str(error))
    return go("/result", name=name)


def _options(visit: Visit, kind: str) -> dict[str, object]:
    if kind not in ("run", "evaluate", "stress"):
        raise InputError(f"'{kind}' is not something to run.")
    options: dict[str, object] = {"seed": visit.whole("seed", "The seed")}
    if policies := [built_in_policy(name) for name in visit.fields.getlist("policy")]:
        options["policies"] = policies
    elif kind != "stress":
        raise InputError("Tick at least one policy.")
    if forecaster := visit.text("forecaster"):
        options["forecaster"] = built_in_forecaster(forecaster)
    if kind != "run":
        options["region_level"] = True if visit.text("region_level") else None
    if kind == "evaluate":
        options["every"] = visit.whole("every", "The number of periods between starts", 1)
    if kind == "stress":
        options["replications"] = visit.whole("replications", "The number of runs", 1)
    return options


def _conditions(visit: Visit) -> bytes | None:
    """The conditions file that was uploaded or picked, once vetted; None for the default test."""
    surprises = visit.text("conditions") == "surprises"
    if not visit.uploads:
        if visit.text("conditions") == "own":
            raise InputError("Choose your file of conditions.")
        own = resources.files("foredose.web").joinpath("surprises.toml")
        return own.read_bytes() if surprises else None
    if surprises:
        raise InputError("Pick the surprises, or your own file of conditions, but not both.")
    name, content = visit.uploads[0]
    try:
        raw = tomllib.loads(decode(content, name, None, Notes()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: not valid TOML: {error}.") from None
    if not raw:
        raise InputError(f"{name} holds no conditions.")
    vet_conditions(raw)
    Design.read(raw)
    return content


ROUTES = [get("/run", show), post("/run", begin)]
