"""A rolling-origin backtest: each forecaster forecasts from every period, and is scored."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from foredose.experiments.shared.loop import Progress, factory_for, silent
from foredose.experiments.shared.study import Study
from foredose.policy.choices import ForecasterSpec, name_of, resolve_forecaster
from foredose.policy.forecasters.forecast import PATHS, Forecast
from foredose.policy.forecasters.hub import hub_rows
from foredose.policy.forecasters.scores import (
    HUB_LEVELS,
    covered,
    relative,
    weighted_interval_score,
)
from foredose.results import frames
from foredose.results.output import provenance
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError
from foredose.sim.observation import History
from foredose.sim.reporting import Reports
from foredose.sim.truth import Truth

FORECASTERS = ("sarima", "pooled", "ensemble")
BASELINE = "naive"


def backtest(
    scenario: Source,
    forecasters: Iterable[ForecasterSpec] | None = None,
    *,
    horizon: int = 4,
    samples: int = 0,
    seed: int = 0,
    progress: Progress = silent,
) -> Study:
    """Scores are on log beta, 1 to `horizon` periods ahead. `naive` is always run, as the baseline.

    The forecasts are exported in the Hubverse format, as quantiles and `samples` joint paths.
    """
    from foredose.experiments.backtest import page as backtests

    if horizon < 1 or not 0 <= samples <= PATHS:
        raise InputError(f"The horizon must be 1 or more, and the samples from 0 to {PATHS}.")
    scenario = as_scenario(scenario)
    specs: dict[str, Any] = {}
    for spec in (
        resolve_forecaster(one, scenario) for one in [BASELINE, *(forecasters or FORECASTERS)]
    ):
        if specs.setdefault(name_of(spec), spec) != spec:
            raise InputError(f"Two forecasters are named '{name_of(spec)}'. Rename one.")
    factory = factory_for(scenario, seed)
    truth, periods = factory.truth, scenario.settings.periods
    reports = Reports(truth)

    scored, exports = [], {}
    for number, (name, spec) in enumerate(specs.items()):
        exported = []
        for history in map(reports.history, range(periods)):
            progress(name, number * periods + history.period, len(specs) * periods)
            forecast = factory.forecaster(spec).forecast(
                history, min(horizon, periods - history.period)
            )
            scored.append(_score(forecast, history, truth).assign(forecaster=name))
            exported.append(hub_rows(history, forecast, samples))
        exports["hub-" + "".join(c if c.isalnum() else "-" for c in name)] = frames.stack(exported)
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
    info = provenance(scenario, seed) | {"horizon": horizon, "largest": largest.tolist()}
    summary = tables["summary"]
    return Study(
        "forecast",
        backtests.findings(summary),
        tables,
        backtests.overview(summary),
        info,
        backtests.page,
    )


def summarize(scores: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """`skill` is the share by which the interval score is lower than the baseline's."""
    squares = scores.assign(
        square=scores["error"] ** 2, relative_square=scores["relative_error"] ** 2
    )
    first = scores["horizon"] == 1 if "horizon" not in by else True
    table = (
        squares.assign(fallback=scores["fallback"] & first)
        .groupby(["forecaster", *by], sort=False, as_index=False)
        .agg(
            bias=("error", "mean"),
            rmse=("square", "mean"),
            relative_rmse=("relative_square", "mean"),
            wis=("wis", "mean"),
            coverage_50=("covered_50", "mean"),
            coverage_90=("covered_90", "mean"),
            fallbacks=("fallback", "sum"),
        )
    )
    table[["rmse", "relative_rmse"]] **= 0.5
    baseline = table["wis"].where(table["forecaster"] == BASELINE)
    groups = [table[column] for column in by] or np.zeros(len(table))
    return table.assign(skill=1 - table["wis"] / baseline.groupby(groups).transform("first"))


def _score(forecast: Forecast, history: History, truth: Truth) -> pd.DataFrame:
    horizon, regions = forecast.central.shape
    targets = np.arange(history.period, history.period + horizon)
    betas = forecast.quantiles(HUB_LEVELS)
    quantiles, central, outcome = (
        np.log(np.maximum(values, 1e-12))
        for values in (betas, forecast.central, truth.betas[targets])
    )
    columns = {
        "beta": forecast.central,
        **{f"q{level:02}": betas[np.isclose(HUB_LEVELS, level / 100)] for level in (5, 25, 75, 95)},
        "realized": truth.betas[targets],
        "error": central - outcome,
        "relative_error": relative(central - outcome, history.population),
        "wis": weighted_interval_score(quantiles, outcome),
        "covered_50": covered(quantiles, outcome, 0.5),
        "covered_90": covered(quantiles, outcome, 0.9),
        "fallback": np.tile([region in forecast.fallbacks for region in history.regions], horizon),
    }
    return pd.DataFrame(
        {
            "origin": history.period,
            "horizon": np.repeat(np.arange(1, horizon + 1), regions),
            "period": np.repeat(targets, regions),
            "date": np.repeat(frames.dates(truth, targets), regions),
            "region": np.tile(history.regions, horizon),
            **{name: values.ravel() for name, values in columns.items()},
        }
    )
