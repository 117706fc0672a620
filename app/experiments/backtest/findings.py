"""What a backtest found, in sentences and one table."""

import pandas as pd

from foredose.experiments.backtest.scoring import BASELINE
from foredose.pages import words


def overview(table: pd.DataFrame) -> pd.DataFrame:
    """A table from `summarize`, written out for reading."""
    keys = [name for name in ("forecaster", "horizon", "region") if name in table]
    shown = table[keys].rename(columns=str.title)
    for label, name in {"Error": "rmse", "Relative error": "relative_rmse", "WIS": "wis"}.items():
        shown[label] = table[name].map(lambda size: words.decimal(size, 3))
    shares = {"Skill": "skill", "50% cover": "coverage_50", "90% cover": "coverage_90"}
    for label, name in shares.items():
        shown[label] = table[name].map(lambda share: words.percent(share, 0))
    return shown.assign(Fallbacks=table["fallbacks"].map(words.count))


def findings(summary: pd.DataFrame) -> list[str]:
    """Which forecaster is best overall, and which is best at the differences between regions."""
    rows = summary.set_index("forecaster")
    best, sharpest = rows["wis"].idxmin(), rows["relative_rmse"].idxmin()
    gain = ""
    if best != BASELINE:
        gain = f", {words.percent(rows.loc[best, 'skill'], 0)} better than {BASELINE}'s"
    return [
        f"{best} has the best interval score{gain}. Its 90% intervals hold "
        f"{words.percent(rows.loc[best, 'coverage_90'], 0)} of outcomes.",
        f"{sharpest} is best at how regions differ from the nation, which is what allocation "
        "needs.",
    ]
