"""The report of an evaluation."""

import pandas as pd

from foredose._version import __version__
from foredose.experiments.evaluate import charts, findings, tables
from foredose.experiments.evaluate.findings import warnings
from foredose.experiments.evaluate.info import EvaluateInfo
from foredose.experiments.shared.interval import FEWEST_INDEPENDENT
from foredose.experiments.shared.study import Study
from foredose.experiments.shared.track_record import WINDOW
from foredose.pages import words
from foredose.pages.background import limits, repairs
from foredose.pages.html import Part, Section, folded, render_page
from foredose.policy.catalogue import POLICIES, kind_of
from foredose.scenarios.reading.config import flatten

METHOD = [
    "A window is a scenario's campaign, replayed from another start date on the cases recorded "
    "then. Each period keeps its doses and prices, and the budget and capacities stay the same.",
    "A moved campaign has no recorded vaccinations: nobody else is vaccinated, and any effect of a "
    "real campaign is absorbed in the infection rates.",
    "The interval takes windows to be alike as far as they share days, and allows each epidemic a "
    "mean gain of its own. Different epidemics are taken to be independent. It needs "
    f"{FEWEST_INDEPENDENT} epidemics, or {FEWEST_INDEPENDENT} independent windows of a single one.",
    "If the cases were revised after they were first published, the forecasters saw better data "
    "than anyone had at the time.",
]


def page(study: Study[EvaluateInfo]) -> str:
    """The whole report, as HTML."""
    info, rows = study.info, study.tables["windows"]
    labels = list(rows["scenario"].unique())
    several = len(labels) > 1
    key = (
        f"Gain is the share of pro-rata's {words.noun(info['outcome'])} that a policy averts, as "
        "a mean over the windows; the interval is that mean's. The median is the middle window's "
        "gain. Headroom is the mean share of the oracle's gain that it captures."
    )
    if best := tables.improvable(rows):
        key += (
            " These figures, and the gains below, include what comes from the "
            f"{' and '.join(best.values())}. 'Over best {' and '.join(best)}' does not: it is the "
            f"mean gain against {tables.rival_of(rows)}."
        )
    sections = [
        Section("Each policy against pro-rata", [key, study.overview, _meanings(rows, info)])
    ]
    if len(rows.drop_duplicates(WINDOW)) > 1:  # or the table above has said it all
        caption = (
            f"Each bar is one window{', oldest first within each scenario' * several}. Above the "
            "line the policy beat pro-rata, and below it pro-rata won."
        )
        chart = charts.gain_by_window(rows, words.noun(info["outcome"]))
        figures = folded(tables.by_window(study.tables), "The gain in each window")
        sections.append(Section("Every window", [caption, chart, figures]))
    if several:
        sections.append(Section("Mean gain in each scenario", [tables.by_scenario(study.tables)]))
    lists = {
        "Runs that failed": findings.failures(rows),
        "Starts that were skipped": findings.skips(info),
        "Remarks": info["remarks"],
    }
    sections += [Section(title, [lines]) for title, lines in lists.items() if lines]
    sections += [Section("Assumptions", _assumptions(info)), _repairs(info)]
    title = f"Evaluation: {words.plural(len(labels), 'scenario') if several else labels[0]}"
    if "benchmark" in info:
        title = f"The foredose benchmark, version {info['benchmark']['version']}"
    return render_page(title, _subtitle(rows, info), study.findings, sections)


def _subtitle(rows: pd.DataFrame, info: EvaluateInfo) -> str:
    """The line under the title: the windows, the seed and the release."""
    made_up = [one["settings"]["synthetic"] for one in info["scenarios"].values()]
    data = "Synthetic data. " if all(made_up) else "Some of the data are synthetic. " * any(made_up)
    return (
        f"{data}{words.plural(len(rows.drop_duplicates(WINDOW)), 'window')} between "
        f"{rows['start'].min()} and {rows['end'].max()}. "
        f"{'Sub-regions are pooled. ' * info['region_level']}Seed {info['seed']}. "
        f"foredose {__version__}."
    )


def _meanings(rows: pd.DataFrame, info: EvaluateInfo) -> list[str]:
    """A sentence on each built-in policy."""
    sentences = []
    for label in rows["policy"].unique():
        kind, forecaster = kind_of(label), info["forecasters"].get(label)
        if label in POLICIES or (kind.name and forecaster):
            uses = f" It uses {forecaster}." if forecaster else ""
            sentences.append(f"{label} {kind.meaning}.{uses}")
    return sentences


def _assumptions(info: EvaluateInfo) -> list[Part]:
    """The method, the model's limits, what each scenario says of itself, and all settings."""
    stated, values = [], {}
    for label, source in info["scenarios"].items():
        settings = dict(source["settings"])
        own = [settings.pop("description"), *(f"{note}." for note in settings.pop("notes"))]
        stated += [f"{label}: " * (len(info["scenarios"]) > 1) + text for text in own if text]
        values[label] = {k: str(v) for k, v in flatten(settings).items() if v is not None}
    table = pd.DataFrame(values).fillna("not set").rename_axis("Setting")
    table = table.reset_index(allow_duplicates=True)
    kinds = {bool(source.get("groups")) for source in info["scenarios"].values()}
    stated = [*dict.fromkeys(line for kind in sorted(kinds) for line in limits(kind)), *stated]
    return [[*METHOD, *stated], folded(table, "All settings")]


def _repairs(info: EvaluateInfo) -> Section:
    """The repairs that any window needed, folded away by scenario."""
    parts: list[Part] = [
        folded(pd.DataFrame({"Note": lines}), f"{label}: {words.plural(len(lines), 'note')}")
        for label, source in info["scenarios"].items()
        if (lines := repairs(source))
    ]
    # The standard benchmark's repairs are the same for everyone, and no user can mend them.
    is_standard = "benchmark" in info and not info["benchmark"]["departures"]
    to_check = [] if is_standard else warnings(info)
    return Section("Repairs to the input", parts or ["None were needed."], to_check)
