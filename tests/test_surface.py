"""Whatever a release offered is still there: names, parameters, flags, settings and columns.

cases/surface.json lists facts about each part of the released surface. Never remove one. To add
those of a new release, run this file as a script.
"""

import contextlib
import csv
import dataclasses
import inspect
import json
import tempfile
import typing
from pathlib import Path

import joblib
import pydantic
import pytest
import typer
from typer.testing import CliRunner

import foredose
import made_up_us
from foredose.cli import app

STORED = Path(__file__).resolve().parent / "cases/surface.json"
REQUIRES = ": requires"  # ends the name of a list that may shrink, and never grow
MADE_BY_USERS = ("Forecast", "InputError", "Orders", "Simulation")
COMMANDS = {
    "new": "new out",
    "data synthetic": "data synthetic --regions 2 --subregions 2 --periods 4 --out out",
    "data us": "data us --from public --regions MA --out out",
    "run": "run small --policy pro-rata --policy myopic --forecaster naive --out out",
    "solve": "solve small --method full --time-limit 0.1 --forecaster naive --out out",
    "forecast": "forecast small --forecaster naive --samples 1 --out out",
    "sweep": "sweep small --vary what_if.supply=0.5,1 --policy pro-rata --out out",
    "stress": "stress small --conditions grid.toml --replications 1 --jobs 1 --out out",
    "paper": "paper us --time-limit 0.1 --forecaster naive --out out",
    "evaluate": "evaluate small --policy incidence --every 12 --jobs 1 --out out",
    "plan": "plan three-ages --as-of 2030-01-20 --policy myopic --forecaster naive --jobs 1 "
    "--set logistics.pack_size=10 --set centers.capacity=1000 --out out",
}


def signature(name, function):
    """The place and default of each parameter, and those that a call must give."""
    facts, required = [], []
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for at, parameter in enumerate(parameters):
        facts.append(parameter.name)
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            facts.append(f"{parameter.name} at {at}")
        if parameter.default is parameter.empty:
            if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                required.append(parameter.name)
        elif not callable(parameter.default):
            facts.append(f"{parameter.name} = {parameter.default!r}")
    return {f"{name}()": facts, f"{name}(){REQUIRES}": required}


def members(name, cls):
    """A class's public fields, properties and methods. A field may become a property."""
    names = {key for key in dir(cls) if not hasattr(Exception, key) and not hasattr(tuple, key)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    found = {name: sorted(key for key in names if not key.startswith("_"))}
    for key in found[name]:
        if inspect.isroutine(method := getattr(cls, key, None)) and callable(method):
            found |= signature(f"{name}.{key}", method)
    return found


def python_api():
    found = {
        "foredose": [name for name in ["__version__", *dir(foredose)] if hasattr(foredose, name)],
        "foredose.charts": list(foredose.charts.__all__),
    }
    for name in foredose.charts.__all__:
        found |= signature(f"charts.{name}", getattr(foredose.charts, name))
    for name in foredose.__all__:
        public = getattr(foredose, name)
        if inspect.isclass(public):
            found |= members(name, public)
        if inspect.isfunction(public) or name in MADE_BY_USERS:
            found |= signature(name, public)
    seen = foredose.Simulation("two-waves").observe()
    study = foredose.sweep("two-waves", {"what_if.supply": [1]}, ["pro-rata"])
    plan = foredose.plan("two-waves", "pro-rata", as_of=seen.date, forecaster="naive")
    for unnamed in study, plan, seen.state, seen.network, seen.groups:  # users are handed these
        found |= members(type(unnamed).__name__, type(unnamed))
    return found


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for inner in typing.get_args(annotation) for choice in choices(inner)]


def flags(command=None, name="foredose"):
    command, facts, required = command or typer.main.get_command(app), [], []
    for parameter in command.params:
        is_option = parameter.param_type_name == "option"
        flag = parameter.opts[0] if is_option else "the argument"
        facts += parameter.opts if is_option else [flag]
        annotation = inspect.signature(command.callback).parameters[parameter.name].annotation
        facts += [f"{flag} {choice}" for choice in choices(annotation)]
        if parameter.required:
            required.append(flag)
        else:
            facts.append(f"{flag} = {parameter.default!r}")
    found = {f"$ {name}": facts, f"$ {name}{REQUIRES}": required}
    for word, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{name} {word}")
    return found


def settings():
    def names(model, prefix=""):
        for name, field in model.model_fields.items():
            yield prefix + name
            for inner in field.annotation, *typing.get_args(field.annotation):
                if inspect.isclass(inner) and issubclass(inner, pydantic.BaseModel):
                    yield from names(inner, f"{prefix}{name}.")

    return {"settings": list(names(type(foredose.load("two-waves").settings)))}


def files(command):
    """What a command writes, with the columns of each table and the keys of each JSON file."""

    def call(line):
        result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        call(COMMANDS["data synthetic"].replace("--out out", "--out small"))
        Path("grid.toml").write_text("[grid]\nforecast_error.size = [0, 1]")
        if command in ("data us", "paper"):
            made_up_us.write(Path("public"))
        if command == "paper":
            call(COMMANDS["data us"].replace("--out out", "--out us"))
        with joblib.parallel_config(backend="sequential"):
            call(COMMANDS[command])
        found = {}
        for file in sorted(filter(Path.is_file, Path("out").iterdir())):
            text, fields = file.read_text(encoding="utf-8", errors="replace"), []
            if file.suffix == ".csv":
                fields = next(csv.reader(text.splitlines()))
            elif file.suffix == ".json":
                info = json.loads(text)
                fields = [*info, *(f"solve.{key}" for key in info.get("solve", ()))]
            found[f"{command}/{file.name}"] = fields
        return found


PARTS = {"python": python_api, "flags": flags, "settings": settings}


def lost(released, now):
    """What a program written for the release would miss."""
    missing = [name for name in released if name not in now]
    for name in released.keys() & now.keys():
        before, after = set(released[name]), set(now[name])
        changes = after - before if name.endswith(REQUIRES) else before - after
        missing += [f"{name}: {fact}" for fact in changes]
    return sorted(missing)


@pytest.mark.parametrize("part", PARTS)
def test_nothing_is_lost(part):
    assert lost(json.loads(STORED.read_text())[part], PARTS[part]()) == []


@pytest.mark.parametrize("command", COMMANDS)
def test_no_file_or_column_is_lost(command, monkeypatch):
    from foredose.experiments.paper import published
    from foredose.experiments.shared.study import Study
    from foredose.policy.catalogue import FORECASTERS

    # For speed. Neither the pages, nor the forecaster, nor more rows would change a column.
    monkeypatch.setattr(foredose.Run, "report", lambda run: "a report")
    monkeypatch.setattr(Study, "report", lambda study: "a report")
    monkeypatch.setitem(FORECASTERS, "sarima", FORECASTERS["naive"])
    results = published.results
    monkeypatch.setattr(published, "results", lambda people: results(people)[-1:])
    monkeypatch.setattr("foredose.experiments.paper.reruns.ORDER", ())
    assert lost(json.loads(STORED.read_text())[command], files(command)) == []


def test_a_loss_is_noticed_and_an_addition_is_not():
    released = signature("f", lambda a, b=1, *, c=2: None)
    assert lost(released, signature("f", lambda a=0, b=1, d=3, *, c=2, e=4: None)) == []
    assert lost(released, signature("f", lambda a, d=3, b=1, *, c=2: None)) == ["f(): b at 1"]
    assert lost(released, signature("f", lambda a, b=1, *, c=5: None)) == ["f(): c = 2"]
    assert lost(released, signature("f", lambda a, b=1, *, c=2, d: None)) == ["f(): requires: d"]
    assert lost(released, {}) == ["f()", "f(): requires"]


def record():
    """Add today's surface to the stored one, with a line for each of its parts."""
    stored = json.loads(STORED.read_text()) if STORED.exists() else {}
    now = {part: read() for part, read in PARTS.items()} | {c: files(c) for c in COMMANDS}
    if missing := [fact for part in stored for fact in lost(stored[part], now[part])]:
        raise SystemExit("\n".join(["Restore these first:", *missing]))
    blocks = (
        f" {json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(facts)}" for name, facts in found.items())
        + "\n }"
        for part, found in now.items()
    )
    STORED.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    record()
