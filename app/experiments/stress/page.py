"""The words and the report of a stress test."""

import math
from typing import Any

import pandas as pd

from foredose.experiments.compare.page import assumptions, subtitle
from foredose.experiments.shared.study import Study
from foredose.experiments.stress import charts
from foredose.experiments.stress.crossings import Contest, group_of, main_axis, plans_ahead
from foredose.experiments.stress.statistics import RIVALS
from foredose.experiments.stress.verdicts import verdict
from foredose.experiments.sweep.experiment import describe
from foredose.pages import words
from foredose.pages.html import Section, render_page

MOST_CURVES = 6
SECTIONS = r"\b(?:forecast_error|surprises)\."
KEY = (
    "Differences are paired: within a replication, every policy and condition meets the same luck. "
    "Negative means fewer infections, and brackets hold the 95% interval. A tie counts as half a "
    "win. Regret is infections beyond the oracle's."
)


def overview(summary: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    table = {
        "Condition": summary["condition"].str.replace(SECTIONS, "", regex=True),
        "Policy": summary["policy"],
        "Infections": summary["infections"].map(words.count),
    }
    for rival in RIVALS:
        rows = summary[["condition", "policy"]].merge(pairs[pairs["rival"] == rival])
        if len(rows):
            table[f"vs {rival}"] = [_change(row) for row in rows.itertuples()]
            wins = rows["win_rate"].mask(rows["policy"] == rival)
            table[f"Wins vs {rival}"] = wins.map(lambda rate: words.percent(rate, 0))
    if "regret" in summary:
        table["Regret"] = summary["regret"].map(words.count)
    table["Worst tenth"] = summary["worst_tenth"].map(words.count)
    if summary["failed"].any():
        table["Failed"] = summary["failed"].map(words.count)
    return pd.DataFrame(table)


def _change(pair: Any) -> str:
    if pair.policy == pair.rival:
        return words.BLANK
    mean, low, high = (
        100 * v / pair.rival_infections for v in (pair.difference, pair.low, pair.high)
    )
    interval = "" if math.isnan(low) else f" [{words.decimal(low, 1)}, {words.decimal(high, 1)}]"
    return words.percent(mean / 100, signed=True) + interval


def findings(
    contests: list[Contest], tables: dict[str, pd.DataFrame], info: dict[str, Any]
) -> list[str]:
    """The sentences to quote come first."""
    contests = sorted(contests, key=lambda contest: contest.policy not in contest.affected)
    sentences = list(dict.fromkeys(map(verdict, contests))) or _without_an_axis(tables["pairs"])
    if sarima := info.get("sarima"):
        sentences.append(
            f"The measured error of sarima is {sarima['size']:.2f}. On its forecasts, proactive's "
            f"infections are {words.percent(sarima['versus']['myopic'], signed=True)} against "
            f"myopic and {words.percent(sarima['versus']['pro-rata'], signed=True)} against "
            "pro-rata. An error's shape matters as well as its size."
        )
    rows = tables["replications"]
    if len(failed := rows[rows["error"] != ""]):
        sentences.append(
            f"{len(failed):,} of {len(rows):,} runs failed, and are missing from the statistics. "
            f"The first: {failed['error'].iloc[0]}"
        )
    if solves := int(rows["failed_solves"].sum()):
        sentences.append(f"Failed solves, replaced by pro rata: {solves:,}. See replications.csv.")
    if info["region_level"]:
        sentences.append("This ran in region-level mode: each region's sub-regions are pooled.")
    return sentences


def _without_an_axis(pairs: pd.DataFrame) -> list[str]:
    rows = pairs[pairs["rival"].isin(RIVALS) & pairs["policy"].map(plans_ahead)]
    tallies = [
        f"With 95% confidence, {policy} beats {rival} in {(own['high'] < 0).sum()} of "
        f"{words.plural(len(own), 'condition')} and loses in {(own['low'] > 0).sum()}."
        for (policy, rival), own in rows.groupby(["policy", "rival"], sort=False)
    ]
    return [
        *tallies,
        "No crossing was looked for: that needs a planner, a rival and a numeric grid.",
    ]


def page(study: Study) -> str:
    info, pairs, rows = study.info, study.tables["pairs"], study.tables["replications"]
    rivals = [name for name in RIVALS if name in set(pairs["rival"])]
    axis = main_axis(info["cases"])
    if axis and rivals:
        sections = _along(study, axis, rivals)
    else:
        sections = [
            Section("Differences", [charts.differences(pairs, (rivals or [pairs["rival"][0]])[0])])
        ]
    sections.append(Section("All conditions", [KEY, study.overview]))
    if len(failed := rows[rows["error"] != ""]):
        sections.append(
            Section("Failed runs", [failed[["condition", "replication", "policy", "error"]][:200]])
        )
    sections += [_method(info), *assumptions(info)]
    return render_page(f"Stress test: {info['scenario']}", subtitle(info), study.findings, sections)


def _method(info: dict[str, Any]) -> Section:
    """The grid shows in the conditions' labels, so only the other overrides are listed."""
    overrides = {
        case["named"] or "All conditions": describe(
            {name: value for name, value in info["conditions"][label].items() if name not in case}
        )
        for label, case in info["cases"].items()
    }
    text = (
        f"{words.plural(info['replications'], 'replication')} of each condition. Forecaster: "
        f"{words.joined(info['forecasters']) or 'none'}. Besides the grid, these settings change:"
    )
    return Section("Method", [text, [f"{name}: {changes}." for name, changes in overrides.items()]])


def _along(study: Study, axis: str, rivals: list[str]) -> list[Section]:
    cases, sarima = study.info["cases"], study.info.get("sarima")
    pairs = study.tables["pairs"]
    pairs = pairs.assign(group=pairs["condition"].map(lambda label: group_of(cases[label], axis)))
    curves: list[Any] = ["Below the zero line, a policy is ahead. Bands are 95% intervals."]
    if sarima:
        curves.append(
            "The dotted line is the root mean square error of sarima, 1 to 4 periods ahead; its "
            f"errors correlate by {sarima['correlation']:.2f} between regions. The star is what "
            "proactive achieves with it. A star far from the curve means that real errors have "
            "another shape than the simulated ones, so that their size alone does not predict "
            "the result."
        )
    for at, (group, rows) in enumerate(list(pairs.groupby("group", sort=False))[:MOST_CURVES]):
        curves += [f"With {group}:"] * bool(group)
        curves.append(charts.break_even_curves(rows, axis, rivals, None if at else sarima))
    sections = [Section("Break-even", curves)]
    if pairs["group"].nunique() > 1:
        maps = [
            charts.heat_map(
                pairs[(pairs["policy"] == policy) & (pairs["rival"] == rival)],
                axis,
                "group",
                f"{policy} against {rival}, %",
            )
            for policy, rival in study.tables["break_even"][["policy", "rival"]]
            .drop_duplicates()
            .to_numpy()
        ]
        caption = "Percent change in infections. A star marks a 95% interval that excludes zero."
        sections.append(Section("Two conditions at once", [caption, *maps]))
    return sections
