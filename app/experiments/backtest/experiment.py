"""A rolling-origin backtest: each forecaster forecasts from every period, and is scored."""

from collections.abc import Iterable

import numpy as np

from foredose.experiments.backtest.findings import findings, overview
from foredose.experiments.backtest.info import BacktestInfo
from foredose.experiments.backtest.page import page
from foredose.experiments.backtest.scoring import BASELINE, score, summarize
from foredose.experiments.shared.idle import remarks_on_error
from foredose.experiments.shared.loop import factory_for
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.study import Study
from foredose.policy.choices import ForecasterChoice, ForecasterSpec, name_of, resolve_forecaster
from foredose.policy.forecasters.forecast import PATHS
from foredose.policy.forecasters.hub import hub_rows
from foredose.results import frames
from foredose.results.info import provenance
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError
from foredose.sim.reporting import Reports

DEFAULT_FORECASTERS = ("sarima", "pooled", "ensemble", "sarima-level", "blend")


def backtest(
    scenario: Source,
    forecasters: Iterable[ForecasterSpec] | None = None,
    *,
    horizon: int = 4,
    samples: int = 0,
    seed: int = 0,
    progress: Progress = silent,
) -> Study[BacktestInfo]:
    """Let each forecaster forecast from every period, and score it on log beta.

    Args:
        scenario: A `Scenario`, or the path or preset that `load` would take.
        forecasters: Each is a built-in's name, a Hubverse file, "my_file.py:MyClass" or your own
            object. By default, all built-in ones but `sarima-paper` and `noisy-truth`. `naive` is
            always run as well.
        horizon: Forecasts are scored from 1 to this many periods ahead.
        samples: How many joint sample paths to export beside the quantiles, at most 200.
        seed: Of every random draw. The same seed gives the same results.
        progress: Called with what is under way, the steps done and the steps in all.

    Returns:
        A study with the tables "summary", "by_horizon", "by_region" and "scores", and each
        forecaster's forecasts in the Hubverse format as "hub-NAME".
    """
    if horizon < 1 or not 0 <= samples <= PATHS:
        raise InputError(f"The horizon must be 1 or more, and the samples from 0 to {PATHS}.")
    scenario = as_scenario(scenario)
    specs: dict[str, ForecasterChoice] = {}
    for spec in (
        resolve_forecaster(one, scenario)
        for one in [BASELINE, *(forecasters or DEFAULT_FORECASTERS)]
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
            scored.append(score(forecast, history, truth).assign(forecaster=name))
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
    info: BacktestInfo = {
        **provenance(scenario, seed),
        "horizon": horizon,
        "largest": largest.tolist(),
    }
    summary = tables["summary"]
    remarks = remarks_on_error([scenario.settings], {name: name for name in specs})
    return Study("forecast", [*findings(summary), *remarks], tables, overview(summary), info, page)
