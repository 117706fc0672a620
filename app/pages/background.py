"""What every report says about where its results came from."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from foredose.pages.html import Section, folded
from foredose.results.info import Provenance
from foredose.scenarios.notes import Note
from foredose.scenarios.reading.config import flatten


def limits(grouped: bool) -> list[str]:
    """What the model leaves out, with groups or without."""
    within = (
        "The split among sub-regions changes equity and cost, and changes infections only through "
        "capacity."
    )
    if not grouped:
        return [f"The epidemic is per region, with no ages or other groups. {within}"]
    return [
        f"The epidemic is per region and group. {within}",
        "Contacts, susceptibility and fatality stay the same throughout, and people within a group "
        "are alike. One infection rate in each region and period is fitted to its total cases.",
        "Doses reach the groups that they are meant for at no extra cost or delay, whichever of a "
        "region's sites gives them. Each sub-region has its region's mix of groups.",
        "A death is counted in the period of its infection, and takes nobody out of the model.",
    ]


def subtitle(info: Provenance) -> str:
    """The line under a report's title: its dates, its seed and the release that made it."""
    settings = info["settings"]
    more = settings.get("follow_up_periods")
    return (
        f"{'Synthetic data. ' * settings['synthetic']}{settings['periods']} periods of "
        f"{settings['period_days']} days from {settings['start']}"
        f"{f', and {more} of follow-up' * bool(more)}. Seed {info['seed']}. "
        f"foredose {info['versions']['foredose']}."
    )


def assumptions(info: Provenance, cases: Iterable[Mapping[str, object]] = ()) -> list[Section]:
    """The closing sections of every report: the model's limits, the settings and the repairs.

    `cases` has the settings that each case of a study overrides, by dotted name.
    """
    settings = dict(info["settings"])
    stated = [settings.pop("description"), *(f"{note}." for note in settings.pop("notes"))]
    rows = [
        (name, "not set" if value is None else str(value))
        for name, value in flatten(settings).items()
    ]
    table = folded(pd.DataFrame(rows, columns=["Setting", "Value"]), "All settings")
    each = [flatten(settings) | dict(case) for case in list(cases) or [{}]]
    model = [*_on_contacts(each), *_on_time(each), *limits(bool(info.get("groups")))]
    return [
        Section(
            "Assumptions",
            [[*model, *filter(None, stated)], table],
        ),
        Section(
            "Repairs to the input",
            [repairs(info) or ["None were needed."]],
            input_warnings(info),
        ),
    ]


def _on_contacts(cases: list[dict[str, object]]) -> list[str]:
    """What is assumed of behaviour and travel, given all the settings of each case."""
    relaxing, travelling = (
        any(case.get(f"surprises.{name}") for case in cases) for name in ("behaviour", "travel")
    )
    sentences = [
        "Infection rates are taken from the recorded cases. Where surprises.behaviour is above 0, "
        "they rise as cases fall below those recorded, and fall as cases rise."
        if relaxing
        else "Infection rates are taken from the recorded cases. Unless surprises.behaviour is "
        "set, people do not respond to the policy.",
        "Where surprises.travel is above 0, that share of contacts is with other regions, by "
        "population and any coordinates."
        if travelling
        else "Unless surprises.travel is set, nobody travels between regions.",
    ]
    if relaxing or travelling:
        sentences.append(
            "No policy knows of behaviour or travel. The oracle knows the infection rates that the "
            "recorded doses would meet, and not how its own doses change them."
        )
    return sentences


def _on_time(cases: list[dict[str, Any]]) -> list[str]:
    """The generation time and the end of the count, given all the settings of each case."""
    days = sorted({case["period_days"] / case["disease.removal_rate"] for case in cases})
    follow_up = sorted({case.get("follow_up_periods", 0) for case in cases})
    generation = (
        "The generation time, from one infection to those that it causes, is "
        f"{' or '.join(f'{one:.3g}' for one in days)} days: period_days over disease.removal_rate. "
        "The shorter it is, the more a dose averts."
    )
    if not any(follow_up):
        return [generation, "Infections after the last period are not counted."]
    return [
        generation,
        f"All results count the campaign and the {' or '.join(map(str, follow_up))} periods after "
        "it, the follow-up. No new supply comes in them. Any doses recorded in them are given "
        "under every policy, as far as people still wait, and no planner knows of those.",
    ]


def repairs(info: Provenance) -> list[str]:
    """A sentence for each repair to the input, or note on it, with the weightiest first."""
    notes = [Note(**note) for note in info["repairs"]]
    return list(map(str, sorted(notes, key=lambda note: (not note.warning, note.kind != "repair"))))


def input_warnings(info: Provenance) -> list[str]:
    """A sentence for each of `repairs` that may change the results."""
    return [str(Note(**note)) for note in info["repairs"] if note.get("warning")]
