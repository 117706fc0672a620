"""How far the nowcast misses a period's cases when its last three days are not yet reported."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from foredose.scenarios.counting import totals
from harness import table, us_folder

FIRST, LAST = "2020-04-01", "2022-10-31"
UNREPORTED, PERIOD = 3, 14  # days
METHODS = {
    "No nowcast": (totals.interpolated, {}),
    "Last two weeks' pace": (totals.nowcast, {"PACE_DAYS": 14, "TREND_KEPT": 0}),
    "Last week's pace": (totals.nowcast, {"TREND_KEPT": 0}),
    "As shipped": (totals.nowcast, {}),
}


def error(reports, estimate):
    """The mean absolute error in log cases, with a review after each report but the last."""
    days, counts = (reports.index - reports.index[0]).days.to_numpy(float), reports.to_numpy(float)
    errors = []
    for known in np.flatnonzero(reports.index[:-1].to_series().between(FIRST, LAST)) + 1:
        edges = days[known - 1] + UNREPORTED - np.array([PERIOD, 0])
        both = (
            estimate(days[:known], counts[:known], edges),
            totals.interpolated(days, counts, edges),
        )
        guessed, real = np.log(np.diff(both, axis=1).clip(min=1))
        errors.append(abs(guessed - real))
    return np.mean(errors)


def errors(us):
    rows = pd.read_csv(Path(us) / "cases.csv", parse_dates=["date"])
    reports = rows.pivot(index="date", columns="region", values="cumulative_cases")
    for estimate, constants in METHODS.values():
        with patch.dict(vars(totals), constants):
            yield f"{error(reports, estimate):.3f}"


if __name__ == "__main__":
    table(list(METHODS), [errors(us_folder())])
