"""What a backtest found, in sentences and one table."""

import pandas as pd

from foredose.experiments.backtest.scoring import BASELINE
from foredose.pages import words


def overview(table: pd.DataFrame) -> pd.DataFrame:
    """A table from `summarize`, written out for reading."""
    keys = {
        name.title(): table[name] for name in ("forecaster", "horizon", "region") if name in table
    }
    sizes = {"Error": "rmse", "Relative error": "relative_rmse", "WIS": "wis"}
    shares = {"Skill": "skill", "50% cover": "coverage_50", "90% cover": "coverage_90"}
    return pd.DataFrame(
        {
            **keys,
            **{
                label: table[name].map(lambda v: words.decimal(v, 3))
                for label, name in sizes.items()
            },
            **{
                label: table[name].map(lambda v: words.percent(v, 0))
                for label, name in shares.items()
            },
            "Fallbacks": table["fallbacks"].map(words.count),
        }
    )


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
