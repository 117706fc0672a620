"""The report of a stress test."""

from foredose.experiments.shared.grid import describe
from foredose.experiments.shared.paired import RIVALS
from foredose.experiments.shared.study import Study
from foredose.experiments.stress import charts
from foredose.experiments.stress.design import main_axis
from foredose.experiments.stress.info import StressInfo, cases_in
from foredose.pages import words
from foredose.pages.background import assumptions, subtitle
from foredose.pages.html import Part, Section, render_page

MOST_CURVES = 6  # groups of conditions that get a chart of their own
KEY = (
    "Differences are paired: within a replication, every policy and condition meets the same luck. "
    "Negative means fewer infections, and brackets hold the 95% interval. A tie counts as half a "
    "win. Regret is infections beyond the oracle's."
)


def page(study: Study[StressInfo]) -> str:
    """The whole report, as HTML."""
    info, pairs, rows = study.info, study.tables["pairs"], study.tables["replications"]
    rivals = [name for name in RIVALS if name in set(pairs["rival"])]
    axis = main_axis(cases_in(info))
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


def _method(info: StressInfo) -> Section:
    """The grid shows in the conditions' labels, so only the other overrides are listed."""
    overrides = {
        case.named or "All conditions": describe(
            {
                name: value
                for name, value in info["conditions"][label].items()
                if name not in case.point
            }
        )
        for label, case in cases_in(info).items()
    }
    text = (
        f"{words.plural(info['replications'], 'replication')} of each condition. Forecaster: "
        f"{words.joined(info['forecasters']) or 'none'}. Besides the grid, these settings change:"
    )
    return Section("Method", [text, [f"{name}: {changes}." for name, changes in overrides.items()]])


def _along(study: Study[StressInfo], axis: str, rivals: list[str]) -> list[Section]:
    """The break-even curves along `axis`, and heat maps if something else varies too."""
    cases, sarima = cases_in(study.info), study.info.get("sarima")
    pairs = study.tables["pairs"]
    pairs = pairs.assign(group=pairs["condition"].map(lambda label: cases[label].group(axis)))
    curves: list[Part] = ["Below the zero line, a policy is ahead. Bands are 95% intervals."]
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
