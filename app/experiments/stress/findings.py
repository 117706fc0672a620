"""What a stress test found, in sentences and one table."""

import math
from collections.abc import Mapping

import pandas as pd

from foredose.experiments.shared.paired import RIVALS
from foredose.experiments.stress import doses
from foredose.experiments.stress.contests import Contest
from foredose.experiments.stress.design import SCALE_AXIS, Case
from foredose.experiments.stress.info import StressInfo
from foredose.experiments.stress.ranking import rankings
from foredose.experiments.stress.tables import Tables
from foredose.experiments.stress.verdicts import limit_of, verdicts
from foredose.pages import words
from foredose.policy.catalogue import kind_of

SECTIONS = r"\b(?:forecast_error|surprises)\."  # dropped from labels, to keep the table narrow


def overview(
    summary: pd.DataFrame, pairs: pd.DataFrame, objective: str, products: bool
) -> pd.DataFrame:
    """A row for each condition and policy, written out for reading.

    Win rates and the worst tenth are shown only where chance entered, and late and expired doses
    only with `products`.
    """
    by_chance = summary["chance"].any()
    table = {
        "Condition": summary["condition"].str.replace(SECTIONS, "", regex=True),
        "Policy": summary["policy"],
        words.heading(objective): summary[objective].map(words.count),
    }
    for rival in RIVALS:
        rows = summary[["condition", "policy"]].merge(pairs[pairs["rival"] == rival])
        if len(rows):
            table[f"vs {rival}"] = [_change(row) for _, row in rows.iterrows()]
        if len(rows) and by_chance:
            wins = rows["win_rate"].mask((rows["policy"] == rival) | ~rows["chance"])
            table[f"Wins vs {rival}"] = wins.map(lambda rate: words.percent(rate, 0))
    if products:
        table |= doses.columns(summary)
    if "regret" in summary:
        table["Regret"] = summary["regret"].map(words.count)
    if by_chance:
        table["Worst tenth"] = summary["worst_tenth"].where(summary["chance"]).map(words.count)
    if summary["failed"].any():
        table["Failed"] = summary["failed"].map(words.count)
    return pd.DataFrame(table)


def _change(pair: pd.Series) -> str:
    """A mean difference and its interval, in percent of the rival: "-1.2% [-1.9, -0.5]"."""
    if pair["policy"] == pair["rival"]:
        return words.BLANK
    mean, low, high = (100 * pair[c] / pair["rival_mean"] for c in ("difference", "low", "high"))
    change = words.percent(mean / 100, signed=True)
    if math.isnan(low) or not pair["chance"]:
        return change
    return f"{change} [{words.decimal(low, 1)}, {words.decimal(high, 1)}]"


def conclusions(
    contests: list[Contest], cases: Mapping[str, Case], tables: Tables, objective: str
) -> list[str]:
    """The verdict on each contest, and whether the ranking survives any named conditions."""
    contests = sorted(
        contests,
        key=lambda contest: (
            contest.policy not in contest.affected,
            contest.axis == SCALE_AXIS and contest.rival != "pro-rata",
        ),
    )
    sentences = list(dict.fromkeys(text for contest in contests for text in verdicts(contest)))
    ranked = rankings(tables["pairs"], cases, objective)
    return [*sentences, *ranked] if sentences else [*ranked, *_without_an_axis(tables["pairs"])]


def caveats(
    pairs: pd.DataFrame, rows: pd.DataFrame, info: StressInfo, planned_for: bool
) -> list[str]:
    """Anything that the reader should allow for. `rows` are those of every replication.

    Unless the objective was `planned_for` in every condition, it is no wonder if the oracle loses.
    """
    sentences = []
    if real := info.get("sarima"):
        sentences.append(
            f"The measured error of {real['forecaster']}, the planners' default forecaster, is "
            f"{real['size']:.2f}. On its forecasts, proactive's "
            f"{words.noun(info['objective'])} are "
            f"{words.percent(real['versus']['myopic'], signed=True)} against myopic and "
            f"{words.percent(real['versus']['pro-rata'], signed=True)} against pro-rata. Errors "
            "of one size can do more or less harm, depending on when and where they fall."
        )
    if planned_for:
        sentences += words.oracle_beaten(_ahead_of_the_oracle(pairs))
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
            -row.difference / row.rival_mean
        )
        for row in rows.itertuples()
        if kind_of(row.policy).places_orders
    }


def _without_an_axis(pairs: pd.DataFrame) -> list[str]:
    """In place of verdicts: the number of conditions in which each planner wins and loses."""
    plans_ahead = pairs["policy"].map(lambda label: kind_of(label).plans_ahead)
    rows = pairs[pairs["rival"].isin(RIVALS) & plans_ahead]
    tallies: dict[str, list[str]] = {}  # by the caveat that they share
    for (policy, rival), own in rows.groupby(["policy", "rival"], sort=False):
        low, high = (own[end].fillna(own["difference"]) for end in ("low", "high"))
        tie = words.TIE * own["rival_mean"]
        tally = (
            f"{policy} beats {rival} in {(high < -tie).sum()} of "
            f"{words.plural(len(own), 'condition')} and loses in {(low > tie).sum()}."
        )
        chance, has_interval = own["chance"].any(), own["low"].notna().all()
        if chance and has_interval:
            tally = f"Beyond the simulated chance, {tally}"
        tallies.setdefault(limit_of(chance, has_interval), []).append(tally)
    return [
        *(" ".join([*sentences, caveat]) for caveat, sentences in tallies.items()),
        "No break-even point was looked for. That needs a grid over a number, a policy that plans "
        f"ahead, and {' or '.join(RIVALS)} to compare it with.",
    ]
