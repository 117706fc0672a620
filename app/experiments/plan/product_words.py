"""What a plan says of products, second doses and expiry: its findings, and its tables to read."""

import pandas as pd

from foredose.experiments.plan.info import CourseTotals, PlanInfo
from foredose.pages.words import TIE, count, heading, noun, percent, plural, rounded

DUE = (
    "A second dose is due once its interval has passed, and overdue after its longest interval. "
    "Those with their last chance become overdue after this period. Planned are those that this "
    "period gives, from the stock and from this order if it arrives in time."
)


def findings(info: PlanInfo, options: pd.DataFrame) -> list[str]:
    """Sentences on the second doses, on what their rule alone is worth, and on expiry."""
    if not (totals := info["courses"]):
        return []
    sentences = _second_doses(totals, info), _by_the_rule_alone(totals, info, options)
    return [*filter(None, (*sentences, _expiry(totals, info)))]


def _second_doses(totals: CourseTotals, info: PlanInfo) -> str:
    said = []
    if totals["due"] >= 1:
        overdue = f", {count(totals['overdue'])} of them overdue" * (totals["overdue"] >= 1)
        said.append(
            f"Second doses due now: {count(totals['due'])}{overdue}. This period gives "
            f"{count(totals['planned'])}."
        )
    if totals["late"] >= 1:
        said.append(
            f"On the announced supply, {rounded(totals['late'])} second doses will become late by "
            f"{info['campaign_until']}."
        )
    elif totals["due"] >= 1 or totals["owed_at_the_end"] >= 1:
        more = " further" * (totals["overdue"] >= 1)
        said.append(
            f"On the announced supply, no{more} second dose will be late by "
            f"{info['campaign_until']}."
        )
    if totals["owed_at_the_end"] >= 1:
        said.append(
            f"{rounded(totals['owed_at_the_end'])} people will still be owed one after that, from "
            "a supply that is not in your tables."
        )
    return " ".join(said)


def _by_the_rule_alone(totals: CourseTotals, info: PlanInfo, options: pd.DataFrame) -> str:
    """What pro-rata gains by the best other rule, so that targeting is not credited with it."""
    others = options[options["option"].str.fullmatch("pro-rata, (hold|release|stretch)")]
    if others.empty or (best := others.loc[others["gain"].idxmax()])["gain"] < TIE:
        return ""
    rule = best["option"].split()[-1]
    return (
        f"Pro-rata itself brings {percent(best['gain'])} fewer {noun(info['objective'])} with the "
        f"rule '{rule}' for second doses in place of '{totals['rule']}'. That needs no targeting, "
        f"and leaves {rounded(best['late_second_doses'])} second doses late."
    )


def _expiry(totals: CourseTotals, info: PlanInfo) -> str:
    said = []
    if totals["expiring"] >= 1:
        said.append(
            f"{plural(round(totals['expiring']), 'dose')} must be given by "
            f"{totals['expiring_by']} or sooner; expiring.csv lists them."
        )
    if said or totals["expired"] >= 1:
        lost = rounded(totals["expired"]) if totals["expired"] >= 1 else "no"
        said.append(f"Under this plan, {lost} doses expire unused by {info['until']}.")
    return " ".join(said)


def in_all(rows: pd.DataFrame) -> pd.DataFrame:
    """A table by product, added up over the places and written out."""
    totals = rows.drop(columns="pack_size", errors="ignore").groupby("product", sort=False)
    return written_out(totals.sum(numeric_only=True).reset_index())


def written_out(rows: pd.DataFrame) -> pd.DataFrame:
    """A table of names and whole numbers, for reading."""
    if "packs" in rows and rows["packs"].equals(rows["doses"]):
        rows = rows.drop(columns="packs")
    numbers = {name: rows[name].map(count) for name in rows.select_dtypes("number")}
    return rows.assign(**numbers).rename(columns=heading)
