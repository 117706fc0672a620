"""What a stress test found, in sentences and one table."""

import math

import pandas as pd

from foredose.experiments.shared.paired import RIVALS
from foredose.experiments.stress.contests import Contest
from foredose.experiments.stress.info import StressInfo
from foredose.experiments.stress.verdicts import verdict
from foredose.pages import words
from foredose.policy.catalogue import kind_of

SECTIONS = r"\b(?:forecast_error|surprises)\."  # dropped from labels, to keep the table narrow


def overview(summary: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """A row for each condition and policy, written out for reading."""
    table = {
        "Condition": summary["condition"].str.replace(SECTIONS, "", regex=True),
        "Policy": summary["policy"],
        "Infections": summary["infections"].map(words.count),
    }
    for rival in RIVALS:
        rows = summary[["condition", "policy"]].merge(pairs[pairs["rival"] == rival])
        if len(rows):
            table[f"vs {rival}"] = [_change(row) for _, row in rows.iterrows()]
            wins = rows["win_rate"].mask(rows["policy"] == rival)
            table[f"Wins vs {rival}"] = wins.map(lambda rate: words.percent(rate, 0))
    if "regret" in summary:
        table["Regret"] = summary["regret"].map(words.count)
    table["Worst tenth"] = summary["worst_tenth"].map(words.count)
    if summary["failed"].any():
        table["Failed"] = summary["failed"].map(words.count)
    return pd.DataFrame(table)


def _change(pair: pd.Series) -> str:
    """A mean difference and its interval, in percent of the rival: "-1.2% [-1.9, -0.5]"."""
    if pair["policy"] == pair["rival"]:
        return words.BLANK
    mean, low, high = (
        100 * pair[c] / pair["rival_infections"] for c in ("difference", "low", "high")
    )
    interval = "" if math.isnan(low) else f" [{words.decimal(low, 1)}, {words.decimal(high, 1)}]"
    return words.percent(mean / 100, signed=True) + interval


def findings(
    contests: list[Contest], tables: dict[str, pd.DataFrame], info: StressInfo
) -> list[str]:
    """The verdict on each contest, and then anything that the reader should allow for."""
    contests = sorted(contests, key=lambda contest: contest.policy not in contest.affected)
    sentences = list(dict.fromkeys(map(verdict, contests))) or _without_an_axis(tables["pairs"])
    if sarima := info.get("sarima"):
        sentences.append(
            f"The measured error of sarima is {sarima['size']:.2f}. On its forecasts, proactive's "
            f"infections are {words.percent(sarima['versus']['myopic'], signed=True)} against "
            f"myopic and {words.percent(sarima['versus']['pro-rata'], signed=True)} against "
            "pro-rata. Errors of one size can do more or less harm, depending on when and where "
            "they fall."
        )
    sentences += words.oracle_beaten(_ahead_of_the_oracle(tables["pairs"]))
    rows = tables["replications"]
    if len(failed := rows[rows["error"] != ""]):
        sentences.append(
            f"{len(failed):,} of {len(rows):,} runs failed, and are missing from the statistics. "
            f"The first: {failed['error'].iloc[0]}"
        )
    if solves := int(rows["failed_solves"].sum()):
        sentences.append(
            f"{words.plural(solves, 'solve')} failed, and doses were shared by population instead. "
            "replications.csv says where."
        )
    if info["region_level"]:
        sentences.append("This ran in region-level mode: each region's sub-regions are pooled.")
    return sentences


def _ahead_of_the_oracle(pairs: pd.DataFrame) -> dict[str, float]:
    """The share by which each policy that places orders beats the oracle, in each condition."""
    rows = pairs[(pairs["rival"] == "oracle") & (pairs["pairs"] > 0)]
    return {
        f"On average in the condition '{row.condition}', {row.policy}": (
            -row.difference / row.rival_infections
        )
        for row in rows.itertuples()
        if kind_of(row.policy).places_orders
    }


def _without_an_axis(pairs: pd.DataFrame) -> list[str]:
    """In place of verdicts: the number of conditions in which each planner wins and loses."""
    plans_ahead = pairs["policy"].map(lambda label: kind_of(label).plans_ahead)
    rows = pairs[pairs["rival"].isin(RIVALS) & plans_ahead]
    tallies = [
        f"With 95% confidence, {policy} beats {rival} in {(own['high'] < 0).sum()} of "
        f"{words.plural(len(own), 'condition')} and loses in {(own['low'] > 0).sum()}."
        for (policy, rival), own in rows.groupby(["policy", "rival"], sort=False)
    ]
    return [
        *tallies,
        "No break-even point was looked for. That needs a grid over a number, a policy that plans "
        f"ahead, and {' or '.join(RIVALS)} to compare it with.",
    ]
