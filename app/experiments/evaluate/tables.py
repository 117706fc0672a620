"""An evaluation's tables, with their numbers written out for reading."""

import math
from collections.abc import Mapping

import pandas as pd

from foredose.experiments.evaluate.info import EvaluateInfo
from foredose.experiments.shared.track_record import BIG_LOSS, WINDOW
from foredose.pages import words

Tables = Mapping[str, pd.DataFrame]  # "windows", "summary" and "by_scenario", as numbers


def signed(gain: float) -> str:
    """A gain such as "+2.4%"."""
    return words.percent(gain, signed=True)


def span(low: float, high: float) -> str:
    """An interval of gains, such as "-0.3% to +2.4%"."""
    return words.BLANK if math.isnan(low) else f"{signed(low)} to {signed(high)}"


def improvable(windows: pd.DataFrame) -> dict[str, str]:
    """Those of pro-rata's "order" and "rule" that were bettered in some window, named in full."""
    names = {"order": "order of priority", "rule": "rule for second doses"}
    return {short: name for short, name in names.items() if windows[f"{short}_gain"].any()}


def rival_of(windows: pd.DataFrame) -> str:
    """What targeting is judged against, such as "pro-rata under its best order of priority"."""
    best = " and ".join(improvable(windows).values())
    return f"pro-rata under its best {best}" if best else "pro-rata"


def overview(tables: Tables, info: EvaluateInfo, with_pro_rata: bool = False) -> pd.DataFrame:
    """Each policy's record against pro-rata, without the columns that would be empty."""
    rows = tables["summary"]
    rows = rows[(rows["policy"] != "pro-rata") | with_pro_rata].reset_index(drop=True)
    peeking = rows["policy"].isin(info["foresighted"]) & (rows["policy"] != "oracle")
    best = " and ".join(improvable(tables["windows"]))
    beyond = rows["gain_vs_best_order"].where(pd.Series(bool(best), rows.index))
    table = {
        "Policy": rows["policy"].mask(peeking, rows["policy"] + " (sees the future)"),
        "Gain": rows["gain"].map(signed),
        "Median": rows["median_gain"].map(signed),
        "95% interval": list(map(span, rows["gain_low"], rows["gain_high"])),
        f"Over best {best}": beyond.map(signed),
        "Won": [f"{row.won}/{row.windows}" for row in rows.itertuples()],
        "Headroom": rows["headroom"].map(words.decimal),
        "Worst loss": rows["worst_loss"].map(words.percent),
        f"Lost >{BIG_LOSS:.0%}": rows["big_losses"].where(rows["windows"] > 0).map(words.count),
        "Beats myopic": rows["beats_myopic"].mask(rows["policy"] == "myopic").map(words.count),
        "Failed": rows["failed"].where(rows["failed"] > 0).map(words.count),
        "No forecast": rows["uncovered"].where(rows["uncovered"] > 0).map(words.count),
    }
    return pd.DataFrame({k: cells for k, cells in table.items() if set(cells) != {words.BLANK}})


def by_scenario(tables: Tables) -> pd.DataFrame:
    """Mean gains, with a row for each scenario and a column for each policy."""
    rows = tables["by_scenario"]
    rows = rows.assign(total=(rows["windows"] + rows["failed"]).map(words.count))
    cells = rows["gain"].map(signed)
    return _by_policy(rows, cells, {"scenario": "Scenario", "total": "Windows"})


def by_window(tables: Tables) -> pd.DataFrame:
    """Gains, with a row for each window and a column for each policy."""
    rows = tables["windows"]
    cells = rows["gain"].map(signed).mask(rows["error"] != "", "failed")
    cells = cells.mask(rows["covered"] == 0, "no forecast")
    named = WINDOW if rows["scenario"].nunique() > 1 else ["start"]
    return _by_policy(rows, cells, {column: column.title() for column in named})


def _by_policy(rows: pd.DataFrame, cells: pd.Series, headings: dict[str, str]) -> pd.DataFrame:
    """The cells in a column for each policy but pro-rata, after the columns in `headings`."""
    keys = rows.loc[rows["policy"] == "pro-rata", list(headings)].rename(columns=headings)
    columns = [
        own.rename(policy).reset_index(drop=True)
        for policy, own in cells.groupby(rows["policy"], sort=False)
        if policy != "pro-rata"
    ]
    return pd.concat([keys.reset_index(drop=True), *columns], axis=1)
