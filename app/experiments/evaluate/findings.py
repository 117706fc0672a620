"""What an evaluation found, in sentences. The first says whether targeting beat pro-rata."""

import math
from collections.abc import Iterator

import pandas as pd

from foredose.experiments.evaluate.info import EvaluateInfo
from foredose.experiments.evaluate.tables import Tables, improvable, rival_of, span
from foredose.experiments.shared.interval import FEWEST_INDEPENDENT
from foredose.experiments.shared.paired import LEVEL
from foredose.experiments.shared.priority import named
from foredose.experiments.shared.track_record import (
    LEAST_HEADROOM,
    WINDOW,
    TrackRecord,
    mean_gain,
    on_coverage,
    track_record,
)
from foredose.pages import words
from foredose.pages.background import input_warnings
from foredose.pages.words import ORACLE_TOLERANCE, TIE
from foredose.policy.catalogue import kind_of

QUESTION = "Would targeting have beaten pro-rata?"
LEAST_COVERED = 0.5  # of its forecasts; with fewer, a record says little of the forecaster


def findings(tables: Tables, info: EvaluateInfo) -> list[str]:
    """The answer, then how sure it is, what foresight would have gained, and what went wrong."""
    rows, summary = tables["windows"], tables["summary"].set_index("policy")
    return [
        *_answer(rows, info),
        *_on_foresight(summary, rival_of(rows), info),
        *_on_the_beaten_oracle(rows),
        *_on_trouble(rows),
    ]


def _answer(windows: pd.DataFrame, info: EvaluateInfo) -> Iterator[str]:
    """Sentences on the contender with the highest mean gain.

    Targeting is credited only with what it gains over pro-rata under the best order of priority
    and the best rule for second doses.
    """
    judged = windows.assign(gain=windows["gain_vs_best_order"])
    rival = rival_of(windows)
    own_rows = dict(iter(judged.groupby("policy", sort=False)))
    records = {label: track_record(rows) for label, rows in own_rows.items()}
    gains = pd.Series({label: records[label]["gain"] for label in info["contenders"]}).dropna()
    if gains.empty:
        yield f"{QUESTION} This run cannot say: it tried no policy that targets without foresight."
        return
    name, tried = gains.idxmax(), len(gains)
    best, rows = records[name], own_rows[name]
    # Bonferroni's interval holds for all the contenders at once, and so for whichever came first.
    allowing = mean_gain(rows, 1 - (1 - LEVEL) / tried)

    subject = f"The best of {tried} policies, {name}, had" if tried > 1 else f"{name} had"
    result = f"{subject} {_against(best['gain'], info)} {rival}"
    if best["windows"] > 1:
        result += f" on average. It won {best['won']} of {best['windows']} windows and " + (
            f"lost {best['lost']}, the worst by {_size(best['worst_loss'])}"
            if best["lost"]
            else "lost none"
        )
    yield " ".join(
        [f"{QUESTION} {_verdict(best, allowing.low)} {result}.", *on_coverage(best, name)]
    )

    if improvable(windows):
        yield _without_targeting(windows, name, info)
    if best["failed"]:
        yield (
            f"Those figures leave out {words.plural(best['failed'], 'window')} in which {name} "
            "could not be scored."
        )
    yield _on_the_interval(best, name, rows.dropna(subset="gain")["epidemic"].nunique())
    if tried > 1 and best["gain"] > TIE:
        picked = f"{name} was picked after the fact, which flatters it."
        if not math.isnan(allowing.low):
            picked += f" Allowing for that, the interval is {span(allowing.low, allowing.high)}."
        yield picked
    own = rows.groupby("scenario", sort=False)["gain"].mean().dropna()
    if len(own) > 1 and own.abs().max() > TIE:
        yield (
            f"{name} was ahead on average in {(own > TIE).sum()} of {len(own)} scenarios. It did "
            f"worst in {own.idxmin()}, with {_against(own.min(), info)} {rival}."
        )
    for label, record in records.items():
        if label != name:
            yield from on_coverage(record, label)


def _without_targeting(windows: pd.DataFrame, name: str, info: EvaluateInfo) -> str:
    """A policy's whole gain over pro-rata, and what the order and the rule gain without it."""
    own = windows[windows["policy"] == name].dropna(subset="gain")
    fair = windows[windows["policy"] == "pro-rata"].merge(own[WINDOW])
    improved = improvable(windows)
    parts = [
        f"{_size(fair[f'{what}_gain'].mean())} fewer under each window's best {what} of those "
        "tried, " + (named(fair[f"best_{what}"]) or "the scenario's own")
        for what in improved
    ]
    said = (
        f"{name} had {_against(own['gain'].mean(), info)} pro-rata under the scenario's own "
        f"{' and '.join(improved)}. But pro-rata itself had {', and a further '.join(parts)}. That "
        "part needs no targeting and no forecast."
    )
    if "rule" in improved and "planning.second_doses" in kind_of(name).uses:
        said += (
            f" The answer is hard on {name}, which must keep to the scenario's rule. To judge it "
            "under a better one, set planning.second_doses."
        )
    return said


def _verdict(best: TrackRecord, cautious_low: float) -> str:
    """The short answer. `cautious_low` ends the interval that allows for picking the best."""
    if best["covered"] < LEAST_COVERED:
        return "It is not clear, as a stand-in made most of the forecasts."
    if best["gain"] <= TIE:
        these = "this one window" if best["windows"] == 1 else "these windows"
        return "No." if best["gain_high"] < 0 else f"No, not in {these}."
    if best["failed"]:
        return "It is not clear, as some runs failed."
    if best["windows"] == 1:
        return "Yes in this one window, but that could be luck."
    if math.isnan(best["gain_low"]):
        return "Yes on average, but on too little evidence to rule out luck."
    if cautious_low > 0:
        return "Yes."
    return "Probably." if best["gain_low"] > 0 else "Yes on average, but that could be luck."


def _on_the_interval(record: TrackRecord, name: str, epidemics: int) -> str:
    """The policy's interval and what it rests on, or why there is none."""
    # Rounded down, so that too few never read as enough.
    worth = f"{math.floor(record['independent'] * 10) / 10:g}"
    if epidemics > 1:
        basis = f"the windows come from {epidemics} epidemics"
    elif record["independent"] < record["windows"]:
        basis = f"the {record['windows']} windows overlap, and count as {worth} independent ones"
    else:
        basis = f"it rests on {words.plural(record['windows'], 'separate window')}"
    if not math.isnan(record["gain_low"]):
        interval = span(record["gain_low"], record["gain_high"])
        return f"The 95% interval of {name}'s mean gain is {interval}; {basis}."
    remedy = (
        "by_scenario.csv has one for each scenario with enough windows."
        if epidemics > 1
        else "Try starts that are further apart, a longer record or a shorter campaign."
    )
    return f"There is no interval: {basis}, where {FEWEST_INDEPENDENT} are needed. {remedy}"


def _on_foresight(summary: pd.DataFrame, rival: str, info: EvaluateInfo) -> Iterator[str]:
    """What the policies that see the future gained, and where even the oracle gained nothing."""
    for name in info["foresighted"]:
        gain, windows = summary.at[name, "gain"], summary.at[name, "windows"]
        if windows:
            who = "the oracle" if name == "oracle" else name
            on_average = " on average" * int(windows > 1)
            said = f"Seeing the future, {who} had {_against(gain, info)} pro-rata{on_average}"
            if gain - (beyond := summary.at[name, "gain_vs_best_order"]) > TIE:
                said += f", and {_against(beyond, info)} {rival}"
            yield f"{said}."
    if flat := summary.at["oracle", "no_headroom"]:
        yield (
            f"In {flat} of {words.plural(summary.at['oracle', 'windows'], 'window')} there was no "
            f"headroom: even the oracle gained under {LEAST_HEADROOM:.1%}. Mean headroom leaves "
            "such windows out."
        )


def _on_the_beaten_oracle(rows: pd.DataFrame) -> Iterator[str]:
    """How often the oracle was beaten, and where by most."""
    ahead = rows[rows["gain_vs_oracle"] >= ORACLE_TOLERANCE]
    leads = {
        f"In {row.scenario} from {row.start}, {row.policy}": row.gain_vs_oracle
        for row in ahead.itertuples()
    }
    for sentence in words.oracle_beaten(leads):
        yield f"The oracle was beaten in {words.plural(_windows(ahead), 'window')}. {sentence}"


def _on_trouble(rows: pd.DataFrame) -> Iterator[str]:
    """How many runs and solves failed, and how many forecasts fell back."""
    if len(failed := rows[rows["error"] != ""]):
        yield (
            f"{words.plural(len(failed), 'run')} failed, in {_windows(failed)} of "
            f"{words.plural(_windows(rows), 'window')}. Each policy's figures are over the windows "
            "that it finished."
        )
    if solves := int(rows["failed_solves"].sum()):
        yield (
            f"{words.plural(solves, 'solve')} failed, and doses were shared by population instead. "
            "windows.csv says where."
        )
    if len(fell_back := rows[(rows["fallbacks"] > 0) & rows["covered"].isna()]):
        yield (
            f"In {words.plural(_windows(fell_back), 'window')}, a simpler method had to make some "
            f"forecasts for {words.joined(list(fell_back['policy'].unique()))}. windows.csv counts "
            "them."
        )


def failures(rows: pd.DataFrame) -> list[str]:
    """A line for each error in each window, with the policies that it stopped."""
    failed = rows[rows["error"] != ""].groupby([*WINDOW, "error"], sort=False)["policy"]
    everyone = rows["policy"].nunique()
    return [
        f"{scenario} from {start}, "
        f"{'every policy' if len(policies) == everyone else words.joined(list(policies))}: {error}"
        for (scenario, start, error), policies in failed
    ]


def skips(info: EvaluateInfo) -> list[str]:
    """A line for each scenario that skipped some starts, with the causes."""
    starts: dict[str, dict[str, list[str]]] = {}
    for one in info["skipped"]:
        starts.setdefault(one["scenario"], {}).setdefault(one["cause"], []).append(one["start"])
    return [
        f"{scenario}: {'; '.join(f'{words.joined(d)}, as {cause}' for cause, d in causes.items())}."
        for scenario, causes in starts.items()
    ]


def _windows(rows: pd.DataFrame) -> int:
    """The number of windows that have a row."""
    return len(rows.drop_duplicates(WINDOW))


def _against(gain: float, info: EvaluateInfo) -> str:
    """The words between a policy and pro-rata, such as "2.0% fewer infections than"."""
    if abs(gain) <= TIE:
        return f"as many {words.noun(info['outcome'])} as"
    return f"{_size(gain)} {'fewer' if gain > 0 else 'more'} {words.noun(info['outcome'])} than"


def _size(gain: float) -> str:
    """A gain or loss without its sign, and with enough decimals not to read as zero."""
    return words.percent(abs(gain), 1 if abs(gain) >= 1e-3 else 2)


def warnings(info: EvaluateInfo) -> list[str]:
    """The repairs to any scenario's input, and the doubts about it, that may change the results."""
    return [
        f"{label}: {warning}"
        for label, source in info["scenarios"].items()
        for warning in input_warnings(source)
    ]
