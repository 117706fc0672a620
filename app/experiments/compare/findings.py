"""What a run found, in sentences and one table. The terminal and the report both show these."""

from collections import Counter

import pandas as pd

from foredose.experiments.compare.focus import with_foresight
from foredose.pages import words
from foredose.pages.words import TIE
from foredose.policy.catalogue import FORECASTERS, POLICIES, kind_of
from foredose.results.run import RunTables

ONE_WINDOW = (
    "This is one window of one epidemic, and another may rank the policies differently. "
    "`foredose evaluate` compares them from many start dates."
)


def findings(run: RunTables) -> list[str]:
    """How the policies did against pro-rata, the oracle and history, the main sentence first."""
    infections = run.summary.set_index("policy")["infections"]
    reference = run.info["reference"]
    fair, best = reference["pro-rata"], reference["oracle"]
    seers = [name for name in with_foresight(run) if name != "oracle"]
    rivals = infections[[kind_of(name).places_orders for name in infections.index]].drop(
        ["pro-rata", "oracle", *seers], errors="ignore"
    )

    sentences = []
    if "solve" in run.info and "historical" in infections:
        history = infections["historical"]
        sentences.append(
            f"The plan has {_against(infections.iloc[0], history)} the doses really given."
        )
    if len(rivals) and rivals.min() < fair * (1 - TIE):
        sentences.append(
            f"Without foresight, the best policy is {rivals.idxmin()}. It has "
            f"{_against(rivals.min(), fair)} pro-rata, which shares by population. That is "
            f"{words.rounded(fair - rivals.min())} of {words.rounded(fair)}."
        )
    elif len(rivals):
        sentences.append(
            "No policy without foresight beats pro-rata, which shares by population and has "
            f"{words.rounded(fair)} infections."
        )
    sentences += [
        f"Seeing the future, {name} has {_against(infections[name], fair)} pro-rata."
        for name in seers
    ]
    sentences.append(
        f"With perfect foresight, the best known plan has {_against(best, fair)} pro-rata."
    )
    sentences += words.oracle_beaten(_ahead_of_the_oracle(run))
    if {"proactive", "myopic"} <= set(infections.index):
        ahead = infections["proactive"]
        sentences.append(
            f"Planning ahead (proactive) has {_against(ahead, infections['myopic'])} planning one "
            f"period at a time (myopic), and {_against(ahead, fair)} pro-rata."
        )
    if "historical" in infections:
        sentences.append(
            f"Pro-rata has {_against(fair, infections['historical'])} the doses really given."
        )
    return [*sentences, ONE_WINDOW]


def _ahead_of_the_oracle(run: RunTables) -> dict[str, float]:
    """The share by which each policy in the supply chain has fewer infections than the oracle."""
    reference = run.info["reference"]
    infections = reference | dict(
        zip(run.summary["policy"], run.summary["infections"], strict=True)
    )
    infections.pop("historical", None)
    return {name: 1 - count / reference["oracle"] for name, count in infections.items()}


def _against(value: float, other: float) -> str:
    """The words between two policies in a sentence, such as "2.0% fewer infections than"."""
    share = abs(value - other) / other
    if share <= TIE:
        return "as many infections as"
    size = words.percent(share, 1 if share >= 1e-3 else 2)
    return f"{size} {'fewer' if value < other else 'more'} infections than"


def summary_table(run: RunTables) -> pd.DataFrame:
    """The summary written out for reading, without the columns that are all zero in this run."""
    rows, reference = run.summary, run.info["reference"]
    table = {"Policy": rows["policy"], "Infections": rows["infections"].map(words.count)}
    for name in "pro-rata", "myopic":
        if name in reference:
            change = rows["infections"] / reference[name] - 1
            table[f"vs {name}"] = change.map(lambda share: words.percent(share, signed=True))
    table["Headroom"] = rows["headroom"].map(words.decimal)
    outside = rows["policy"] == "historical"
    for column in "deaths", "doses", "wasted", "cost", "centers":
        if rows[column].round().any():
            known = rows[column].mask(outside & (column not in ("deaths", "doses")))
            table[column.title()] = known.map(words.count)
    table["Gini"] = rows["gini"].map(lambda value: words.decimal(value, 3))
    return pd.DataFrame(table)


def meanings(run: RunTables) -> list[str]:
    """A sentence on each built-in policy and forecaster in the run."""
    sentences = []
    for row in run.summary.itertuples():
        kind = kind_of(row.policy)
        # A label such as "proactive@pooled" is a built-in's only if a forecaster goes with it.
        if row.policy in POLICIES or (kind.name and row.forecaster):
            uses = f" It uses {row.forecaster}." if row.forecaster else ""
            sentences.append(f"{row.policy} {kind.meaning}.{uses}")
    return sentences + [
        f"The forecaster {name} {FORECASTERS[name].meaning}."
        for name in run.summary["forecaster"].unique()
        if name in FORECASTERS
    ]


def troubles(run: RunTables) -> list[str]:
    """Orders that were cut, solves that failed, and forecasts that fell back."""
    found = [f"{n['policy']}, period {n['period']}: {n['message']}." for n in run.info["notices"]]
    causes = Counter((item["forecaster"], item["cause"]) for item in run.info["fallbacks"])
    for (forecaster, cause), times in causes.most_common():
        found.append(f"{forecaster}, in {words.plural(times, 'regional forecast')}: {cause}.")
    return found


def solve_facts(run: RunTables) -> list[str]:
    """Sentences on how the plan of `foredose solve` was found; none for any other run."""
    if not (facts := run.info.get("solve")):
        return []
    lines = [
        f"Planned on {facts['betas']} betas in {facts['seconds']:.1f} s with {facts['solver']}. "
        f"The objective, where lower is better, is {facts['objective']:.6g} as planned and "
        f"{facts['replayed_objective']:.6g} as replayed in the world."
    ]
    if "status" in facts:
        proof = "It proved no bound on the best possible objective."
        if facts["bound"] is not None:
            proof = f"No plan can be below {facts['bound']:.6g}, a gap of {facts['gap']:.2%}."
        lines.append(
            f"The search began at {facts['start_objective']:.6g}, the better of the decomposition "
            f"and the look-ahead, and ended at {facts['objective']:.6g} with the status "
            f"'{facts['status']}'. {proof}"
        )
    return lines
