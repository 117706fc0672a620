"""The report of a stress test."""

import pandas as pd

from foredose.experiments.shared.grid import describe
from foredose.experiments.shared.paired import RIVALS
from foredose.experiments.shared.study import Study
from foredose.experiments.stress import charts, doses
from foredose.experiments.stress.design import ERROR_AXIS, SCALE_AXIS, SCALE_PREFIX, main_axis
from foredose.experiments.stress.info import StressInfo, restored
from foredose.pages import words
from foredose.pages.background import assumptions, subtitle
from foredose.pages.html import Part, Section, folded, render_page

MOST_CURVES = 6  # groups of conditions that get a chart of their own
MOST_ROWS = 16  # a longer table is folded away
KEY = (
    "Differences are paired: within a replication, every policy and condition meets the same luck. "
    "Negative means fewer {0}, and brackets hold the 95% interval. A tie counts as half a "
    "win. Regret is {0} beyond the oracle's. Every replication replays the same window, so an "
    "interval covers only the chance that was simulated, and not other dates or epidemics. A "
    "result in which no chance entered has no interval."
)
SCALE = (
    "At a scale of 0 the planners know the present and the future. At 1, the dotted line, they "
    "have the real forecaster's errors; at 2, each of those errors is twice as large in log beta."
)


def page(study: Study[StressInfo]) -> str:
    """The whole report, as HTML."""
    info, pairs, rows = study.info, study.tables["pairs"], study.tables["replications"]
    rivals = [name for name in RIVALS if name in set(pairs["rival"])]
    axis, objective = main_axis(restored(info["cases"])), info["objective"]
    if axis and rivals:
        sections = _along(study, axis, rivals)
    else:
        rival = (rivals or [pairs["rival"][0]])[0]
        caption = "Left of the zero line, a policy is ahead."
        sections = [Section("Differences", [caption, charts.differences(pairs, rival, objective)])]
    summary = study.summary
    if "scale_cases" in info:
        summary = pd.concat([study.tables[f"{SCALE_PREFIX}summary"], summary])
        rows = pd.concat([study.tables[f"{SCALE_PREFIX}replications"], rows])
        if rivals:
            real = study.tables[f"{SCALE_PREFIX}pairs"]
            chart = charts.break_even_curves(real, SCALE_AXIS, rivals, None, objective)
            sections.insert(0, Section("Real errors, scaled", [f"{_caption(real)} {SCALE}", chart]))
    sections += doses.sections(summary)
    figures = study.overview
    if len(figures) > MOST_ROWS:
        figures = folded(figures, "The figures for every condition and policy")
    sections.append(Section("All conditions", [KEY.format(words.noun(objective)), figures]))
    if len(failed := rows[rows["error"] != ""]):
        sections.append(
            Section("Failed runs", [failed[["condition", "replication", "policy", "error"]][:200]])
        )
    sections += [_method(info), *assumptions(info, info["conditions"].values())]
    return render_page(f"Stress test: {info['scenario']}", subtitle(info), study.findings, sections)


def _method(info: StressInfo) -> Section:
    """The grid shows in the conditions' labels, so only the other overrides are listed."""
    cases = restored(info["cases"])
    overrides = {
        case.named or "All conditions": {
            name: value
            for name, value in info["conditions"][label].items()
            if name not in case.point
        }
        for label, case in cases.items()
    }
    text = (
        f"{words.plural(info['replications'], 'replication')} of each condition. One with no "
        "chance in it is run just once. Forecaster: "
        f"{words.joined(info['forecasters']) or 'none'}."
    )
    if not any(overrides.values()):
        return Section("Method", [text])
    besides = "Besides the grid, these" if any(case.point for case in cases.values()) else "These"
    changes = [f"{name}: {describe(settings)}." for name, settings in overrides.items()]
    return Section("Method", [f"{text} {besides} settings change:", changes])


def _caption(pairs: pd.DataFrame) -> str:
    """How to read break-even curves."""
    bands = " Bands are 95% intervals over the simulated chance." * bool(pairs["low"].notna().any())
    return f"Below the zero line, a policy is ahead in this window.{bands}"


def _along(study: Study[StressInfo], axis: str, rivals: list[str]) -> list[Section]:
    """The break-even curves along `axis`, and heat maps if something else varies too."""
    cases, real = restored(study.info["cases"]), study.info.get("sarima")
    pairs, objective = study.tables["pairs"], study.info["objective"]
    pairs = pairs.assign(group=pairs["condition"].map(lambda label: cases[label].group(axis)))
    curves: list[Part] = [_caption(pairs), *[SCALE] * (axis == SCALE_AXIS)]
    if real:
        curves.append(
            f"The dotted line is the root mean square error of {real['forecaster']}, 1 to 4 "
            f"periods ahead; its errors correlate by {real['correlation']:.2f} between regions. "
            "The star is what proactive achieves with it. A star far from the curve means that "
            "real errors have another shape than the simulated ones, so that their size alone "
            "does not predict the result."
        )
    for at, (group, rows) in enumerate(list(pairs.groupby("group", sort=False))[:MOST_CURVES]):
        curves += [f"With {group}:"] * bool(group)
        curves.append(charts.break_even_curves(rows, axis, rivals, None if at else real, objective))
    sections = [Section("Random errors" if axis == ERROR_AXIS else "Break-even", curves)]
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
        caption = (
            f"Percent change in {words.noun(objective)}. A star marks a 95% interval, over the "
            "simulated chance in this window, that excludes zero."
        )
        sections.append(Section("Two conditions at once", [caption, *maps]))
    return sections
