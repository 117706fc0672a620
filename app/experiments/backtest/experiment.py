"""A rolling-origin backtest: each forecaster forecasts from every period, and is scored."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foredose.experiments.backtest.findings import findings, overview
from foredose.experiments.backtest.info import BacktestInfo
from foredose.experiments.backtest.metadata import metadata_file
from foredose.experiments.backtest.page import page
from foredose.experiments.backtest.scoring import BASELINE, score, summarize
from foredose.experiments.shared.idle import remarks_on_error
from foredose.experiments.shared.loop import factory_for
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.study import Study
from foredose.policy.choices import (
    ForecasterChoice,
    ForecasterSpec,
    name_of,
    notes_on_files,
    resolve_forecaster,
)
from foredose.policy.forecasters.forecast import PATHS
from foredose.policy.forecasters.published.export import hub_rows, model_ids, round_files
from foredose.results import frames
from foredose.results.info import provenance
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError
from foredose.sim.review.reports import Reports

DEFAULT_FORECASTERS = ("sarima", "pooled", "ensemble", "sarima-level", "blend")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Study[BacktestInfo]):
    """A study that also saves its forecasts as a hub keeps them, in one file for each round."""

    _metadata: dict[str, str]  # the text of each model's metadata file, by its path

    def files(self) -> dict[str, pd.DataFrame | str]:
        """The tables, report, rounds and metadata that `save` writes, by path in the folder."""
        files = super().files()
        for table, model_id in self.info["models"].items():
            files |= round_files(model_id, self.tables[table])
        return files | self._metadata


def backtest(
    scenario: Source,
    forecasters: Iterable[ForecasterSpec] | None = None,
    *,
    horizon: int = 4,
    samples: int = 0,
    team: str = "foredose",
    seed: int = 0,
    progress: Progress = silent,
) -> Study[BacktestInfo]:
    """Let each forecaster forecast from every period, and score it on log beta.

    Args:
        scenario: A `Scenario`, or the path or preset that `load` would take.
        forecasters: Each is a built-in's name, a hub's file or folder as "PATH" or "PATH#TARGET",
            "my_file.py:MyClass" or your own object. By default, all built-in ones but
            `sarima-paper` and `noisy-truth`. `naive` is always run as well.
        horizon: Forecasts are scored from 1 to this many periods ahead.
        samples: How many joint sample paths to export beside the quantiles, at most 200.
        team: The TEAM in the names of the exported rounds.
        seed: Of every random draw. The same seed gives the same results.
        progress: Called with what is under way, the steps done and the steps in all.

    Returns:
        A study with the tables "summary", "by_horizon", "by_region" and "scores", and each
        forecaster's forecasts in the Hubverse format as "hub-NAME". `save` also writes those as
        model-output/TEAM-MODEL/DATE-TEAM-MODEL.csv, one file for each round, and describes each
        model in model-metadata/TEAM-MODEL.yml.
    """
    if horizon < 1 or not 0 <= samples <= PATHS:
        raise InputError(f"The horizon must be 1 or more, and the samples from 0 to {PATHS}.")
    scenario = as_scenario(scenario)
    specs: dict[str, ForecasterChoice] = {}
    for one in BASELINE, *(forecasters or DEFAULT_FORECASTERS):
        spec = resolve_forecaster(one, scenario)
        if specs.setdefault(name_of(spec), spec) != spec:
            raise InputError(f"Two forecasters are named '{name_of(spec)}'. Rename one.")
    ids = model_ids(team, specs)
    factory = factory_for(scenario, seed)
    truth, periods = factory.truth, scenario.settings.periods
    reports = Reports(truth)

    scored, models, exports = [], {}, dict[str, pd.DataFrame]()
    metadata: dict[str, str] = {}
    for number, (name, spec) in enumerate(specs.items()):
        exported = []
        for history in map(reports.history, range(periods)):
            progress(name, number * periods + history.period, len(specs) * periods)
            forecast = factory.forecaster(spec).forecast(
                history, min(horizon, periods - history.period)
            )
            scored.append(score(forecast, history, truth).assign(forecaster=name))
            exported.append(hub_rows(history, forecast, samples))
        table = "hub-" + "".join(c if c.isalnum() else "-" for c in name)
        while table.casefold() in map(str.casefold, exports):  # as for "a b" and "a-b"
            table += "-2"
        exports[table], models[table] = frames.stack(exported), ids[name]
        metadata |= metadata_file(ids[name], spec, scenario)
    scores = frames.stack(scored)
    scores = scores[["forecaster", *scores.columns[:-1]]]
    tables = {
        "summary": summarize(scores, []),
        "by_horizon": summarize(scores, ["horizon"]),
        "by_region": summarize(scores, ["region"]),
        "scores": scores,
        **exports,
    }
    largest = np.array(scenario.regions)[np.argsort(-truth.network.population, kind="stable")[:3]]
    notes = notes_on_files(specs.values())
    info: BacktestInfo = {
        **provenance(replace(scenario, notes=(*notes, *scenario.notes)), seed),
        "horizon": horizon,
        "largest": largest.tolist(),
        "models": models,
    }
    summary = tables["summary"]
    remarks = remarks_on_error([scenario.settings], {name: name for name in specs})
    sentences = [*findings(summary), *remarks, *map(str, notes)]
    return Backtest("forecast", sentences, tables, overview(summary), info, page, metadata)
