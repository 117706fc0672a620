"""Each of the paper's claims, and whether this run reproduces it, contradicts it or leaves it open.

A claim is contradicted only by the paper's own figures, or by a comparison within one set-up. A
figure that merely differs leaves it open, since our reading of the set-up may be at fault.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from foredose.experiments.paper import published
from foredose.experiments.paper.checks import SIGNIFICANT
from foredose.experiments.paper.contradictions import LESS_SUPPLY, SCARCE, contradictions, labelled
from foredose.experiments.paper.info import PaperInfo
from foredose.experiments.paper.published import AGREES, CLOSE, DELAY, INFECTIONS_FIRST, REFERENCE
from foredose.pages import words

VERDICTS = REPRODUCED, CONTRADICTED, OPEN = "reproduced", "contradicted", "open"
NEARLY = 0.1  # an effect within this share of the paper's counts as the same
FEASIBLE = 1e-6  # a row that is broken by less holds
TIMED = "Decomposition (1, N/250, 1, 10)"  # the reference run, in the table that gives its seconds
Tables = Mapping[str, pd.DataFrame]


class Claim(NamedTuple):
    """A row of the table of claims."""

    claim: str
    verdict: str  # one of VERDICTS
    paper: str  # its figure
    here: str  # ours


def claims(tables: Tables, info: PaperInfo) -> pd.DataFrame:
    """The table of claims, with a column for each field of `Claim`."""
    ruled_out = contradictions(tables, info)
    return pd.DataFrame(
        [
            *_on_the_gain(tables),
            *_on_the_methods(tables, info, ruled_out),
            *_on_equity(tables, info),
            *_on_sensitivity(tables["summary"], ruled_out),
            *_on_the_fit(tables, info),
        ]
    )


def _verdict(holds: bool, fails: bool = False) -> str:
    """A comparison with a figure that is missing is false, so such a claim stays open."""
    return CONTRADICTED if fails else REPRODUCED if holds else OPEN


def _near(ours: float, theirs: float) -> bool:
    return abs(ours - theirs) <= NEARLY * abs(theirs)


def _about(value: float) -> str:
    return words.BLANK if np.isnan(value) else words.rounded(value).replace("-", "\u2212")


def _span(shares: pd.Series, digits: int = 2) -> str:
    """The lowest and highest of some shares, such as "0.10% to 2.74%"."""
    ends = (words.percent(end, digits) for end in shares.astype(float).agg(["min", "max"]))
    missing = shares.isna().sum()
    more = f"; none for {missing} of {len(shares)}" if 0 < missing < len(shares) else ""
    return " to ".join(dict.fromkeys(ends)) + more


def _on_the_gain(tables: Tables) -> Iterator[Claim]:
    summary = tables["summary"]
    infections, deaths, baseline = (
        labelled(summary, f"aligned_{name}", REFERENCE)[0]
        for name in ("infections", "deaths", "baseline")
    )
    averted = baseline - infections
    for what, theirs, ours in (
        ("infections", published.AVERTED, averted),
        ("deaths", published.DEATHS_AVERTED, averted * deaths / infections),
    ):
        verdict = _verdict(ours >= (1 - NEARLY) * theirs)
        yield Claim(
            f"The plan averts {_about(theirs)} {what}", verdict, _about(theirs), _about(ours)
        )

    plain = baseline - labelled(tables["controls"], "infections", "Pro-rata")[0]
    yield Claim(
        "That gain comes from allocating by need",
        _verdict(averted > 0 and plain < averted / 2, 0 < (1 - NEARLY) * averted <= plain),
        "No run by population",
        f"Pro-rata averts {_about(plain)} of the {_about(averted)}",
    )
    rows = summary[summary["skipped"] == ""]
    agree = abs(rows["aligned_infections"] / rows["paper_infections"] - 1) <= AGREES
    yield Claim(
        "The infection counts in its tables",
        _verdict(agree.sum() == len(summary)),
        words.plural(len(summary), "count"),
        f"{agree.sum()} within {AGREES:.0%}",
    )


def _on_the_methods(
    tables: Tables, info: PaperInfo, ruled_out: Mapping[str, str]
) -> Iterator[Claim]:
    summary, regions = tables["summary"], tables["regions"]
    worst = info["worst_violation"]
    yield Claim(
        "A decomposition's plan is feasible (Proposition 1)",
        _verdict(worst <= FEASIBLE, worst > FEASIBLE),
        "Proved",
        "No constraint broken" if worst <= FEASIBLE else f"Broken by {worst:.1g}",
    )
    theirs, ours = (
        labelled(summary, f"{whose}_seconds", TIMED)[0] for whose in ("paper", "aligned")
    )
    yield Claim(
        "The decomposition plans the nation in seconds",
        _verdict(ours <= theirs),
        *(f"{words.decimal(seconds, 1)} s" for seconds in (theirs, ours)),
    )
    rows = summary[summary["paper_opt_gap"].notna()]
    theirs_apart, apart = rows["paper_opt_gap"].astype(float), rows["aligned_opt_gap"].abs()
    yield Claim(
        "Its infections are close to the full formulation's",
        _verdict(apart.max(skipna=False) <= theirs_apart.max()),
        _span(theirs_apart),
        _span(apart),
    )
    apart = regions["opt_gap"].abs()
    yield Claim(
        "They are in four more regions too",
        _verdict(apart.max(skipna=False) <= CLOSE),
        "No figure",
        _span(apart),
    )
    rows = summary[summary["paper_gap"].notna()]
    yield Claim(
        f"The full formulations can be solved to within {CLOSE:.0%}",
        _verdict(rows["aligned_gap"].max(skipna=False) <= CLOSE),
        _span(rows["paper_gap"]),
        _span(rows["aligned_gap"]),
    )
    theirs, ours = (
        labelled(summary, f"{whose}_infections", INFECTIONS_FIRST)[0]
        for whose in ("paper", "aligned")
    )
    yield Claim(
        "Table 1's first row is within its gap of the best",
        _verdict(abs(ours / theirs - 1) <= AGREES, INFECTIONS_FIRST in ruled_out),
        _about(theirs),
        _about(ours),
    )


def _on_equity(tables: Tables, info: PaperInfo) -> Iterator[Claim]:
    summary, evenness = tables["summary"], tables["evenness"].set_index("counties")
    for claim, before, after in (
        ("More weight on equity averts infections", "Decomposition (1, 1, 1, 10)", REFERENCE),
        ("The knapsack averts more than the Gini model", "Full Gini", "Full knapsack"),
    ):
        theirs, ours = (
            np.diff(labelled(summary, f"{whose}_infections", after, before)).item()
            for whose in ("paper", "aligned")
        )
        yield Claim(claim, _verdict(ours >= (1 - NEARLY) * theirs), _about(theirs), _about(ours))

    for claim, model, theirs in (
        ("The knapsack keeps the counties' Gini low", "knapsack", published.KNAPSACK_GINI),
        ("The Gini model brings it to 0", "gini", 0),
    ):
        imported, even = evenness[model][["As imported", "Both even"]]
        yield Claim(
            claim,
            _verdict(round(even, 3) <= theirs),
            f"At most {theirs:g}" if theirs else "0",
            f"{words.decimal(even, 3)} if counties are alike, else {words.decimal(imported, 3)}",
        )

    added = info["infections_by_cap"]["uncapped"] - info["infections_by_cap"]["capped"]
    yield Claim(
        "Lifting the states' caps adds infections",
        _verdict(_near(added, published.UNCAPPED_COST)),
        _about(published.UNCAPPED_COST),
        _about(added),
    )
    doses = tables["allocations"].set_index("region")
    excess = doses["actual"] - doses["capped"]
    extremes = str(excess.idxmax()), str(excess.idxmin())
    yield Claim(
        "The most over- and under-allocated states",
        _verdict(extremes == published.OVER_AND_UNDER),
        *(" and ".join(pair) for pair in (published.OVER_AND_UNDER, extremes)),
    )


def _on_sensitivity(summary: pd.DataFrame, ruled_out: Mapping[str, str]) -> Iterator[Claim]:
    def added(whose: str, *labels: str) -> pd.Series:
        usual, *changed = labelled(summary, f"{whose}_infections", REFERENCE, *labels)
        return pd.Series(changed) - usual

    theirs, ours = (
        pd.Series(
            {
                name: added(whose, *rows).abs().max()
                for name, rows in published.SENSITIVITIES.items()
            }
        )
        for whose in ("paper", "aligned")
    )
    rate, capacity = ours[["Infection rate", "Capacity"]]
    yield Claim(
        "The infection rate matters most",
        _verdict(rate == ours.max(), rate < ours.max()),
        *(f"Up to {_about(effects['Infection rate'])}" for effects in (theirs, ours)),
    )
    (usual,) = labelled(summary, "aligned_infections", REFERENCE)
    yield Claim(
        "Capacity hardly matters",
        _verdict(capacity <= CLOSE * usual),
        *(f"Up to {_about(effects['Capacity'])}" for effects in (theirs, ours)),
    )
    for cause, label in (
        ("20% less demand", "Demand -20%"),
        ("20% less supply", LESS_SUPPLY),
        ("A month's delay", DELAY),
        ("A budget of $1 billion", SCARCE),
    ):
        reported, found = (added(whose, label)[0] for whose in ("paper", "aligned"))
        yield Claim(
            f"{cause} adds {_about(reported)} infections",
            _verdict(_near(found, reported), label in ruled_out),
            _about(reported),
            _about(found),
        )


def _on_the_fit(tables: Tables, info: PaperInfo) -> Iterator[Claim]:
    lowest = tables["calibration"]["p"].min()
    yield Claim(
        "Replaying the real doses returns the real cases",
        _verdict(lowest > SIGNIFICANT, lowest <= SIGNIFICANT),
        f"Every p above {SIGNIFICANT}",
        f"The lowest p is {words.decimal(lowest)}, by construction",
    )
    rows = tables["projections"]
    rows = rows[rows["paper_difference"] < NEARLY]  # the regions where it claims success
    totals = rows.reindex(columns=["infections", "observed"])
    off = abs(totals["infections"] / totals["observed"] - 1)
    yield Claim(
        f"SARIMA projects three regions within {NEARLY:.0%}",
        _verdict(off.max(skipna=False) <= NEARLY),
        _span(rows["paper_difference"], 1),
        f"Off by {_span(off, 0)}, with {info['forecaster']}",
    )
