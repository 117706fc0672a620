"""What a run found, in sentences and one table. The terminal and the report both show these."""

from collections import Counter
from typing import Any

import pandas as pd

from foredose.experiments.compare.run import Run
from foredose.pages import words
from foredose.scenarios.notes import Note

TIE = 1e-4  # a difference in infections below this share is called none


def finding(run: Run) -> list[str]:
    infections = run.summary.set_index("policy")["infections"]
    reference = run.info["reference"]
    fair, best = reference["pro-rata"], reference["oracle"]
    seers = run.summary.loc[run.summary["forecaster"].isin(["noisy-truth", "realized"]), "policy"]
    rivals = infections.drop(["none", "historical", "pro-rata", "oracle", *seers], errors="ignore")

    sentences = []
    if "solve" in run.info and "historical" in infections:
        history = infections["historical"]
        sentences.append(
            f"The plan has {_against(infections.iloc[0], history)} the doses really given."
        )
    if len(rivals) and rivals.min() < fair * (1 - TIE):
        sentences.append(
            f"Without foresight, the best policy is {rivals.idxmin()}, with "
            f"{_against(rivals.min(), fair)} pro-rata."
        )
    elif len(rivals):
        sentences.append(
            f"No policy without foresight beats pro-rata, which has {words.rounded(fair)} "
            "infections."
        )
    sentences += [
        f"Seeing the future, {name} has {_against(infections[name], fair)} pro-rata."
        for name in seers
    ]
    if {"proactive", "myopic"} <= set(infections.index):
        ahead = infections["proactive"]
        sentences.append(
            f"Planning ahead (proactive) has {_against(ahead, infections['myopic'])} myopic, and "
            f"{_against(ahead, fair)} pro-rata."
        )
    sentences.append(
        f"With perfect foresight, the best known plan has {_against(best, fair)} pro-rata."
    )
    sentences += words.oracle_beaten(_ahead_of_the_oracle(run))
    if "historical" in infections:
        sentences.append(
            f"Pro-rata has {_against(fair, infections['historical'])} the doses really given."
        )
    return sentences


def _ahead_of_the_oracle(run: Run) -> dict[str, float]:
    """The share by which each policy in the supply chain has fewer infections than the oracle."""
    reference = run.info["reference"]
    infections = reference | dict(
        zip(run.summary["policy"], run.summary["infections"], strict=True)
    )
    infections.pop("historical", None)
    return {name: 1 - count / reference["oracle"] for name, count in infections.items()}


def _against(value: float, other: float) -> str:
    if abs(value - other) <= TIE * other:
        return "as many infections as"
    size, share = words.rounded(abs(value - other)), words.percent(abs(value - other) / other)
    return f"{size} ({share}) {'fewer' if value < other else 'more'} infections than"


def summary_table(run: Run) -> pd.DataFrame:
    """The summary as text, less the columns that say nothing in this run."""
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


def repairs(info: dict[str, Any]) -> list[str]:
    return [str(Note(**note)) for note in info["repairs"]]


def troubles(run: Run) -> list[str]:
    """Orders that were cut, solves that failed, and forecasts that fell back."""
    found = [f"{n['policy']}, period {n['period']}: {n['message']}." for n in run.info["notices"]]
    causes = Counter((item["forecaster"], item["cause"]) for item in run.info["fallbacks"])
    for (forecaster, cause), times in causes.most_common():
        found.append(f"{forecaster}, in {words.plural(times, 'regional forecast')}: {cause}.")
    return found


def solve_facts(run: Run) -> list[str]:
    """What `foredose solve` has to add; nothing for any other run."""
    if not (facts := run.info.get("solve")):
        return []
    lines = [
        f"Planned on {facts['betas']} betas in {facts['seconds']:.1f} s with {facts['solver']}. "
        f"The objective, where lower is better, is {facts['objective']:.6g} as planned and "
        f"{facts['replayed_objective']:.6g} as replayed in the world."
    ]
    if "status" in facts:
        proof = "No bound was found."
        if facts["bound"] is not None:
            proof = f"The bound is {facts['bound']:.6g} and the gap {facts['gap']:.2%}."
        lines.append(
            f"Status: {facts['status']}. The incumbent is {facts['objective']:.6g}, from a start "
            f"at {facts['start_objective']:.6g}, the better of the decomposition and the "
            f"look-ahead. {proof}"
        )
    return lines
