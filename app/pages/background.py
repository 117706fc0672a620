"""What every report says about where its results came from."""

import pandas as pd

from foredose.pages.html import Section
from foredose.results.info import Provenance
from foredose.scenarios.notes import Note
from foredose.scenarios.reading.config import flatten

LIMITS = [
    "Infection rates are taken from the recorded cases, and do not respond to the policy.",
    "The epidemic is per region, with no travel and no ages. The split among sub-regions changes "
    "equity and cost, and changes infections only through capacity.",
    "Infections after the last period are not counted.",
]


def subtitle(info: Provenance) -> str:
    """The line under a report's title: its dates, its seed and the release that made it."""
    settings = info["settings"]
    return (
        f"{'Synthetic data. ' * settings['synthetic']}{settings['periods']} periods of "
        f"{settings['period_days']} days from {settings['start']}. Seed {info['seed']}. "
        f"foredose {info['versions']['foredose']}."
    )


def assumptions(info: Provenance) -> list[Section]:
    """The closing sections of every report: the model's limits, the settings and the repairs."""
    settings = dict(info["settings"])
    stated = [settings.pop("description"), *(f"{note}." for note in settings.pop("notes"))]
    rows = [
        (name, "not set" if value is None else str(value))
        for name, value in flatten(settings).items()
    ]
    table = pd.DataFrame(rows, columns=["Setting", "Value"])
    table.attrs["folded"] = "All settings"
    return [
        Section("Assumptions", [[*LIMITS, *filter(None, stated)], table]),
        Section("Repairs to the input", [repairs(info) or ["None were needed."]]),
    ]


def repairs(info: Provenance) -> list[str]:
    """A sentence for each repair to the input, or note on it."""
    return [str(Note(**note)) for note in info["repairs"]]
