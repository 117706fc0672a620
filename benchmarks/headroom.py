"""Headroom captured by each policy and forecaster, and forecast scores, in several US windows.

The windows are built from the public files: those in FOREDOSE_US_DATA, or else downloaded.
"""

import datetime
import os
from pathlib import Path

import pandas as pd

import foredose
from foredose.scenarios.loader import from_draft
from foredose.scenarios.sources.us.importer import import_us
from foredose.scenarios.sources.us.sources import Sources
from harness import table, us_folder

MAIN = ["2020-08-09", "2020-11-01", "2020-12-13", "2021-01-24", "2021-05-02"]
LATER = ["2021-07-25", "2021-10-17", "2022-03-06"]  # also seen while the method was chosen
UNSEEN = ["2020-09-20", "2021-03-14", "2021-06-13", "2021-09-05", "2021-12-26", "2022-05-15"]
FORECASTERS = ["naive", "sarima", "pooled", "ensemble"]
PLANNERS = [
    f"{p}@{f}" for p in ("myopic", "myopic-fair", "proactive", "hedged") for f in FORECASTERS
]


def window(us, start):
    if start == "2020-12-13":
        return foredose.load(us)
    folder = os.environ.get("FOREDOSE_US_DATA")
    sources = Sources(Path(folder) if folder else None)
    return from_draft(import_us(sources, datetime.date.fromisoformat(start), hypothetical=True))


def report(us, starts, policies, forecasters):
    headroom, change, scores, failed = {}, {}, {}, 0
    for start in starts:
        scenario = window(us, start)
        summary = foredose.compare(scenario, ["pro-rata", *policies, "oracle"]).summary.set_index(
            "policy"
        )
        headroom[start], failed = (
            summary["headroom"][policies],
            failed + summary["failed_solves"].sum(),
        )
        change[start] = summary["infections"] / summary["infections"]["pro-rata"] - 1
        scores[start] = foredose.backtest(scenario, forecasters).summary.set_index("forecaster")
    headroom, change = pd.DataFrame(headroom), pd.DataFrame(change)
    rows = [
        [f"`{name}`", *(f"{round(v, 2) + 0.0:.2f}" for v in [*row, row.mean()])]
        for name, row in headroom.iterrows()
    ]
    for name in "hedged@pooled", "oracle":
        rows.append(
            [
                f"`{name}` against pro-rata",
                *(f"{v:+.2%}" for v in [*change.loc[name], change.loc[name].mean()]),
            ]
        )
    table(["Headroom", *starts, "Mean"], rows)
    scores["mean"] = sum(scores.values()) / len(scores)
    rows = [
        [
            f"`{name}`",
            *(f"{s['skill'][name]:.0%}, {s['coverage_90'][name]:.0%}" for s in scores.values()),
        ]
        for name in ["naive", *forecasters]
    ]
    table(["Skill, 90% coverage", *starts, "Mean"], rows)
    print(f"Failed solves: {failed}\n")


if __name__ == "__main__":
    us = us_folder()
    report(us, MAIN, ["incidence", *PLANNERS], FORECASTERS[1:])
    for starts in LATER, UNSEEN:
        report(us, starts, ["incidence", "proactive@pooled", "hedged@pooled"], ["pooled"])
