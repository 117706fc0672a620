"""Works out the command behind a comparison that was made outside the app."""

from contextlib import suppress
from pathlib import Path

from foredose.experiments.shared.idle import forecaster_names
from foredose.policy.catalogue import FORECASTERS
from foredose.policy.choices import resolve_policies
from foredose.results.formats import read_json, read_table
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.config import flatten
from foredose.scenarios.sources.presets import PRESETS
from foredose.web.source import Source, loaded
from foredose.web.vetting import built_in_policy
from foredose.web.work.task import Task
from foredose.web.workspace import Workspace


def retraced(workspace: Workspace, folder: Path) -> str:
    """The command; empty unless the run used only built-ins, and its very tables are still here."""
    info = read_json(folder / "run.json")
    for name in *map(workspace.name, workspace.scenarios()), *PRESETS:
        with suppress(InputError, KeyError):
            source = Source.named(workspace, name)
            is_alike = source.raw().get("name") == info["scenario"] and not info.get("solve")
            if is_alike and (task := _task(source, folder)):
                return task.command()
    return ""


def _task(source: Source, folder: Path) -> Task | None:
    """The call on `source` that gives the run in `folder`, if there is one."""
    info, scenario = read_json(folder / "run.json"), loaded(source.version())
    own, then = flatten(scenario.settings.model_dump(mode="json")), flatten(info["settings"])
    places = read_table(folder / "subregions.csv", ["subregion"])["subregion"].nunique()
    if scenario.digests != info["inputs"] or places != len(scenario.network.subregions):
        return None
    summary = read_table(folder / "summary.csv", ["policy", "forecaster"])
    policies = [built_in_policy(name) for name in summary["policy"]]
    used = {name: one for name, one in zip(policies, summary["forecaster"], strict=True) if one}
    for forecaster in None, *FORECASTERS:
        if forecaster_names(resolve_policies(policies, forecaster, scenario)) == used:
            usual = {"equity": "knapsack", "solver": "highs", "seed": 0}
            options = {name: info[name] for name, value in usual.items() if info[name] != value}
            options |= {"policies": policies, "forecaster": forecaster}
            settings = {name: value for name, value in then.items() if value != own.get(name)}
            return Task("run", source.name, options, settings)
    return None
