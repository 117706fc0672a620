"""Scores forecasts against the realized betas. All errors are in log beta."""

import numpy as np
import pandas as pd

from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.forecasters.scores import (
    HUB_LEVELS,
    covered,
    relative,
    weighted_interval_score,
)
from foredose.results import frames
from foredose.sim.review.observation import History
from foredose.sim.truth import Truth

BASELINE = "naive"  # the forecaster against which skill is measured


def score(forecast: Forecast, history: History, truth: Truth) -> pd.DataFrame:
    """The scores of one forecast made from `history`, with a row for each period and region."""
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


def summarize(scores: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Mean scores for each forecaster and each value of the columns named in `by`.

    `skill` is the share by which the interval score is lower than the baseline's.
    """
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
