"""What a run found, in sentences and one table. The terminal and the report both show these."""

import math
from collections import Counter
from functools import partial

import pandas as pd

from foredose.experiments.compare.focus import with_foresight
from foredose.pages import words
from foredose.pages.words import TIE
from foredose.policy.catalogue import FORECASTERS, POLICIES, kind_of
from foredose.results.info import SolveFacts
from foredose.results.run import RunTables

ONE_WINDOW = (
    "This is one window of one epidemic, and another may rank the policies differently. "
    "`foredose evaluate` compares them from many start dates."
)


def findings(run: RunTables) -> list[str]:
    """How the policies did against pro-rata, the oracle and history, the main sentence first."""
    objective = run.objective
    totals, noun = run.summary.set_index("policy")[objective], words.noun(objective)
    against = partial(_against, noun=noun)
    reference = run.info["reference"]
    fair, best = reference["pro-rata"], reference["oracle"]
    seers = [name for name in with_foresight(run) if name != "oracle"]
    rivals = totals[[kind_of(name).places_orders for name in totals.index]].drop(
        ["pro-rata", "oracle", *seers], errors="ignore"
    )

    ordered, by_what = _at_its_best(run)

    def over_pro_rata(total: float) -> str:
        beyond = f" ({against(total, ordered)} under its best {by_what})" if ordered else ""
        return f"{against(total, fair)} pro-rata{beyond}"

    sentences = []
    if "solve" in run.info and "historical" in totals:
        history = totals["historical"]
        sentences.append(f"The plan has {against(totals.iloc[0], history)} the doses really given.")
    if len(rivals) and rivals.min() < fair * (1 - TIE):
        sentences.append(
            f"Without foresight, the best policy is {rivals.idxmin()}. It has "
            f"{against(rivals.min(), fair)} pro-rata, which shares by population. That is "
            f"{words.rounded(fair - rivals.min())} of {words.rounded(fair)}."
        )
        if ordered:
            sentences[-1] += (
                f" But pro-rata itself has {_change(ordered, fair, noun)} under a better "
                f"{by_what}, and {rivals.idxmin()} has {against(rivals.min(), ordered)} that."
            )
    elif len(rivals):
        sentences.append(
            "No policy without foresight beats pro-rata, which shares by population and has "
            f"{words.rounded(fair)} {noun}."
        )
    sentences += _on_what_comes_next(run, rivals)
    sentences += _on_stand_ins(run)
    sentences += [f"Seeing the future, {name} has {over_pro_rata(totals[name])}." for name in seers]
    sentences.append(f"With perfect foresight, the best known plan has {over_pro_rata(best)}.")
    sentences += words.oracle_beaten(_ahead_of_the_oracle(run))
    if {"proactive", "myopic"} <= set(totals.index):
        ahead = totals["proactive"]
        sentences.append(
            f"Planning ahead (proactive) has {against(ahead, totals['myopic'])} planning one "
            f"period at a time (myopic), and {over_pro_rata(ahead)}."
        )
    if "historical" in totals:
        sentences.append(
            f"Pro-rata has {against(fair, totals['historical'])} the doses really given."
        )
    return [*sentences, *_on_rules(run), *_on_priority(run), ONE_WINDOW]


def _on_what_comes_next(run: RunTables, rivals: "pd.Series[float]") -> list[str]:
    """A sentence if the periods after a run without a follow-up overturn its headline."""
    if not (after := run.info.get("afterward")) or rivals.empty:
        return []
    later, fair = pd.Series(after["totals"])[rivals.index], after["totals"]["pro-rata"]
    winners = later[later < fair * (1 - TIE)]
    if rivals.min() < run.info["reference"]["pro-rata"] * (1 - TIE):
        name = rivals.idxmin()
        if name in winners:
            return []
    elif winners.empty:
        return []
    else:
        name = winners.idxmin()
    periods, noun = after["periods"], words.noun(run.objective)
    span = f"{periods} periods" if periods > 1 else "period"
    return [
        f"That does not last. Counting the next {span} too, {name} has "
        f"{_against(later[name], fair, noun)} pro-rata. Set follow_up_periods={periods} to plan "
        "for that time and count it."
    ]


def _at_its_best(run: RunTables) -> tuple[float | None, str]:
    """Pro-rata's objective under the best order and rule tried, if that beats the run's own.

    The second result names what was changed.
    """
    best, changed = run.info["reference"]["pro-rata"], list[str]()
    choices = {
        "order of priority": pd.DataFrame(run.info.get("priorities", [])),
        "rule for second doses": pd.DataFrame(run.info.get("rules", [])),
    }
    for what, tried in choices.items():
        if len(tried) and (total := float(tried[run.objective].min())) < best * (1 - TIE):
            best, changed = total, [*changed, what]
    return best if changed else None, " and ".join(changed)


def _on_rules(run: RunTables) -> list[str]:
    """Which rule for second doses is best under pro-rata, against the other two."""
    if not (tried := run.info.get("rules")):
        return []
    objective, noun = run.objective, words.noun(run.objective)
    best, *others = pd.DataFrame(tried).sort_values(objective, kind="stable").to_dict("records")
    gains = [f"{_against(best[objective], one[objective], noun)} {one['rule']}" for one in others]
    late = f", but {words.rounded(best['late_second_doses'])} second doses are late"
    return [
        f"Under pro-rata, the best rule for second doses is {best['rule']}. It has "
        f"{words.joined(gains)}{late * (best['late_second_doses'] >= 1)}."
    ]


def _on_stand_ins(run: RunTables) -> list[str]:
    """A sentence for each of a user's forecasters or files that left forecasts to a stand-in."""
    missed = {(one["forecaster"], one["period"], one["region"]) for one in run.info["fallbacks"]}
    sentences = []
    for name, times in sorted(Counter(name for name, _, _ in missed).items()):
        users = list(run.summary["policy"][run.summary["forecaster"] == name])
        if name not in FORECASTERS and users:
            rows = run.forecasts[run.forecasts["forecaster"] == name]
            asked = len(rows.drop_duplicates(["origin", "region"]))
            sentences.append(
                f"A stand-in made {times:,} of the {asked:,} regional forecasts for "
                f"{words.joined(users)}, so the result is no full test of {name}."
            )
    return sentences


def _on_priority(run: RunTables) -> list[str]:
    """Which order of priority is best under pro-rata, against the run's own or else the worst."""
    tried = pd.DataFrame(run.info.get("priorities", []))
    if len(tried) < 2:
        return []
    objective, own = run.objective, tried[tried["is_own"]].iloc[0]
    best, worst = (tried.sort_values(objective, kind="stable").iloc[at] for at in (0, -1))
    if worst[objective] <= best[objective] * (1 + TIE):
        return [f"Under pro-rata, no order of priority tried changes {words.noun(objective)}."]
    rival, who = own, "this run's"
    if own[objective] <= best[objective] * (1 + TIE):
        best, rival, who = own, worst, "the worst"
    gain = _against(best[objective], rival[objective], words.noun(objective))
    other = "deaths" if objective == "infections" else "infections"
    price = _change(best[other], rival[other], other) if rival[other] else ""
    return [
        f"Under pro-rata, the best order of priority tried is '{best['label']}'. It has {gain} "
        f"{who}, '{rival['label']}'{f', and {price}' * bool(price)}."
    ]


def _ahead_of_the_oracle(run: RunTables) -> dict[str, float]:
    """The share by which each policy in the supply chain does better than the oracle."""
    reference = run.info["reference"]
    totals = reference | dict(zip(run.summary["policy"], run.summary[run.objective], strict=True))
    totals.pop("historical", None)
    return {name: 1 - count / reference["oracle"] for name, count in totals.items()}


def _against(value: float, other: float, noun: str) -> str:
    """The words between two policies in a sentence, such as "2.0% fewer infections than"."""
    share = abs(value - other) / other
    if share <= TIE:
        return f"as many {noun} as"
    size = words.percent(share, 1 if share >= 1e-3 else 2)
    return f"{size} {'fewer' if value < other else 'more'} {noun} than"


def _change(value: float, other: float, noun: str) -> str:
    """The same where the other is not named, such as "2.0% fewer infections"."""
    return _against(value, other, noun).rpartition(" ")[0]


def summary_table(run: RunTables) -> pd.DataFrame:
    """The summary written out for reading, without the columns that are all zero in this run."""
    rows, reference = run.summary, run.info["reference"]
    objective = run.objective
    table = {"Policy": rows["policy"], words.heading(objective): rows[objective].map(words.count)}
    for name in "pro-rata", "myopic":
        if name in reference:
            change = rows[objective] / reference[name] - 1
            table[f"vs {name}"] = change.map(lambda share: words.percent(share, signed=True))
    table["Headroom"] = rows["headroom"].map(words.decimal)
    outside = rows["policy"] == "historical"
    of_the_chain = "wasted", "expired", "cost", "centers"
    doses = "doses", "second_doses", "late_second_doses"
    for column in "infections", "deaths", "years_lost", *doses, *of_the_chain:
        if column in rows and rows[column].round().any():
            known = rows[column].mask(outside & (column in of_the_chain))
            table[words.heading(column)] = known.map(words.count)
    table["Gini"] = rows["gini"].map(lambda value: words.decimal(value, 3))
    return pd.DataFrame(table)


def on_recorded_doses(run: RunTables) -> list[str]:
    """A sentence if the doses of `summary_table` include some recorded in the follow-up."""
    if not (most := max(run.summary.get("outside_doses", [0]))) >= 1:
        return []
    return [
        f"Doses include up to {words.count(most)} that were recorded in the follow-up. Those are "
        "given under every policy, even none, as far as people still wait, and cost nothing."
    ]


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
    return lines + ([_proven(run, facts)] if "fewest_possible" in facts else [])


def _proven(run: RunTables, facts: SolveFacts) -> str:
    """How much any policy could still gain, on the plan and on the oracle."""
    fewest, oracle = facts["fewest_possible"], facts["oracle_infections"]
    own = run.summary.set_index("policy")["infections"][f"{facts['model']} {facts['method']}"]
    ending = {
        "finished": "took",
        "time limit": "could be sharpened with a longer --time-limit. It ran for",
        "interrupted": "holds, though it was stopped after",
    }[facts["proof_status"]]

    def at_most(infections: float) -> str:
        """The share of these that could be averted, rounded up."""
        return f"{math.ceil(1e4 * (1 - fewest / infections)) / 100:.2f}%"

    return (
        f"No policy, even one that knew the future, could have fewer than {math.floor(fewest):,} "
        f"infections. So none could gain more than {at_most(own)} on this plan, or "
        f"{at_most(oracle)} on the oracle's {words.count(oracle)}. The proof {ending} "
        f"{facts['proof_seconds']:.0f} s."
    )
