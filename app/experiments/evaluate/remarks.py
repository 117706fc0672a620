"""Sentences on how an evaluation's windows were made, and on choices that had no effect."""

from collections.abc import Iterator, Mapping, Sequence

from foredose.experiments.shared import idle
from foredose.experiments.shared.trials import Setup
from foredose.experiments.shared.windows import Window
from foredose.pages.words import joined
from foredose.policy.choices import Entry, ForecasterSpec
from foredose.policy.routing import Router
from foredose.scenarios.scenario import Scenario
from foredose.sim.truth import involves_chance


def remarks(
    scenarios: Mapping[str, Scenario],
    windows: Sequence[Window],
    entries: Mapping[str, Mapping[str, Entry]],
    forecaster: ForecasterSpec | None,
    router: Router,
    seed: int,
) -> list[str]:
    """Each remark once. One that holds for only some of the scenarios opens with their labels."""
    concerned: dict[str, list[str]] = {}
    for label, scenario in scenarios.items():
        setups = [
            Setup(w.scenario, entries[label], router.equity, router.solver, seed)
            for w in windows
            if w.label == label
        ]
        for remark in _on_one(scenario, setups, forecaster):
            concerned.setdefault(remark, []).append(label)
    return [
        remark if len(labels) == len(scenarios) else f"{joined(labels)}: {remark}"
        for remark, labels in concerned.items()
    ]


def _on_one(
    scenario: Scenario, setups: Sequence[Setup], forecaster: ForecasterSpec | None
) -> Iterator[str]:
    """The remarks on one scenario. `setups` has one for each of its windows."""
    if not setups:
        yield "The cases cover none of the starts, so the results leave this scenario out."
        return
    settings = scenario.settings
    if scenario.records.has_vaccinations and any(s.scenario is not scenario for s in setups):
        yield (
            f"The recorded vaccinations are used only in a window from {settings.start}. In any "
            "other, nobody else is vaccinated, and their effect is absorbed in the infection rates."
        )
    if involves_chance(settings):
        yield (
            "Every window meets the same draw of chance, so no interval allows for other luck. "
            "Try another --seed, or `foredose stress`."
        )
    yield from idle.remarks_on_choices(scenario, setups, forecaster)
