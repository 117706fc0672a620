"""Writes forecasts in the Hubverse format, and names their files as hubs require."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.forecasters.published.source import DATED
from foredose.policy.forecasters.scores import HUB_LEVELS
from foredose.scenarios.notes import InputError
from foredose.sim.review.observation import History

LONGEST = 14  # characters in a team's name, or a model's


def model_ids(team: str, forecasters: Iterable[str]) -> dict[str, str]:
    """Each forecaster's TEAM-MODEL, by its name. No two are alike, even in letter case alone."""
    if not re.fullmatch(rf"[A-Za-z0-9_]{{1,{LONGEST}}}", team):
        raise InputError(
            f"Hubs would not accept the team '{team}'. Use up to {LONGEST} letters, digits and "
            "underscores."
        )
    ids: dict[str, str] = {}
    for name in forecasters:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", DATED.sub("", name)).strip("_") or "model"
        model, number = plain[:LONGEST], 1
        while f"{team}-{model}".lower() in map(str.lower, ids.values()):
            number += 1
            model = f"{plain[: LONGEST - len(str(number)) - 1]}_{number}"
        ids[name] = f"{team}-{model}"
    return ids


def round_files(model_id: str, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A model's `hub_rows` as one table for each round, by the path that a hub would give it."""
    return {
        f"model-output/{model_id}/{date}-{model_id}.csv": part
        for date, part in rows.groupby("reference_date")
    }


def hub_rows(history: History, forecast: Forecast, samples: int = 0) -> pd.DataFrame:
    """A forecast as rows in the Hubverse format: its quantiles, and its first `samples` paths.

    Hubs require that `target_end_date` be `horizon` units after `reference_date`. The unit is a
    period, so `reference_date` is the eve of the review. `forecast_date`, the review's own day,
    keeps a replay from using the forecast before it was made.
    """
    horizon, rules = len(forecast.central), history.rules
    drawn = forecast.paths[:samples]
    ids = [
        *(f"{level:g}" for level in HUB_LEVELS),
        *(f"s{number + 1}" for number in range(len(drawn))),
    ]
    index = pd.MultiIndex.from_product(
        [ids, range(1, horizon + 1), history.regions],
        names=["output_type_id", "horizon", "location"],
    )
    values = np.concatenate([forecast.quantiles(HUB_LEVELS), drawn])
    rows = pd.DataFrame({"value": values.ravel().round(6)}, index=index).reset_index()
    last_days = {
        ahead: str(rules.date(history.period + ahead) - pd.Timedelta(days=1))
        for ahead in range(1, horizon + 1)
    }
    rows = rows.assign(
        reference_date=str(history.date - pd.Timedelta(days=1)),
        forecast_date=str(history.date),
        target="beta",
        target_end_date=rows["horizon"].map(last_days),
        output_type=np.where(rows["output_type_id"].str.startswith("s"), "sample", "quantile"),
    )
    order = ["reference_date", "target", "horizon", "location", "target_end_date"]
    return rows[[*order, "output_type", "output_type_id", "value", "forecast_date"]]
