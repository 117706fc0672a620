"""Turns the ledgers of finished campaigns into the tables of a run."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from foredose.experiments.shared import who
from foredose.experiments.shared.afterward import afterward
from foredose.experiments.shared.loop import play_entries
from foredose.experiments.shared.second_doses import try_rules
from foredose.experiments.shared.validation import validate
from foredose.policy.choices import Entry, notes_on_files
from foredose.policy.factory import PolicyFactory
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.results import frames
from foredose.results.info import (
    PolicyNotice,
    RunInfo,
    RunOptions,
    fallbacks_of,
    provenance,
)
from foredose.results.run import RunTables
from foredose.scenarios.scenario import Scenario
from foredose.sim.ledger import Ledger
from foredose.sim.truth import Truth

REFERENCES = ("none", "historical", "pro-rata", "myopic", "oracle")  # a run is compared with these
ALWAYS_RUN = ("none", "pro-rata", "oracle")  # the references that are run even if not asked for
SHARED = ""  # in place of a policy's label, for forecasts that hold for every policy

# The forecasters of a run, by the label of the one policy that they served, or under `SHARED`.
Forecasters = dict[str, list[SharedForecaster]]


def forecasters_used(factory: PolicyFactory, entries: Mapping[str, Entry]) -> Forecasters:
    """The forecasters that these policies planned on, each of them once."""
    used = {label: factory.forecaster_of(e) for label, e in entries.items() if e.forecaster}
    if factory.shares_forecasts:
        return {SHARED: list({id(one): one for one in used.values()}.values())}
    return {label: [one] for label, one in used.items()}


def assemble(
    scenario: Scenario,
    factory: PolicyFactory,
    seed: int,
    ledgers: Mapping[str, Ledger],
    forecaster_of: Mapping[str, str],
    forecasters: Forecasters,
    remarks: Iterable[str] = (),
    **options: Unpack[RunOptions],
) -> RunTables:
    """Tabulate some campaigns, and compare them with the reference policies.

    Args:
        scenario: What the campaigns ran on.
        factory: The one that they ran with, so that the references meet the same luck.
        seed: The one that the factory was made from.
        ledgers: Each campaign's record, by its policy's label.
        forecaster_of: The name of the forecaster of each policy that has one, by label.
        forecasters: Those whose forecasts go into the tables.
        remarks: Sentences on choices that had no effect.
        options: More for `info`.
    """
    truth, objective = factory.truth, scenario.settings.planning.objective
    used = {id(one.inner): one.inner for some in forecasters.values() for one in some}
    notes = (*notes_on_files(used.values()), *scenario.notes)
    missing = {name: Entry(name) for name in ALWAYS_RUN if name not in ledgers}
    known = {**ledgers, **play_entries(factory, missing)}
    fair = frames.periods(known["pro-rata"], truth).groupby("region", sort=False)
    grouped = len(truth.network.groups) > 1
    tried = who.try_orders(scenario, seed) if grouped else []
    info: RunInfo = {
        **provenance(replace(scenario, notes=notes), seed),
        **options,
        "fatality_ratio": scenario.fatality_ratio,
        "reference": {n: known[n].objective_value() for n in REFERENCES if n in known},
        "fallbacks": [
            found for some in forecasters.values() for one in some for found in fallbacks_of(one)
        ],
        "notices": [
            PolicyNotice(
                policy=name, period=notice.period, kind=notice.kind, message=notice.message
            )
            for name, ledger in ledgers.items()
            for notice in ledger.notices
        ],
        "remarks": list(remarks),
        "region_names": _region_names(scenario),
        "coordinates": {
            region: place.tolist()
            for region, place in zip(scenario.regions, scenario.network.coordinates, strict=True)
            if np.isfinite(place).all()
        },
        "pro_rata": fair[["doses", objective]].sum().to_dict("list"),
        "afterward": afterward(scenario, seed, known),
        "rules": try_rules(scenario, seed, tried),
        "priorities": tried,
        "ladder": who.ladder(scenario, seed, tried, known["oracle"])
        if grouped and not truth.owed
        else [],
        "validation": validate(scenario) if grouped else [],
    }
    summary = pd.DataFrame(
        {"policy": name, **frames.outcome(ledger, truth)} for name, ledger in ledgers.items()
    )
    summary = frames.with_comparisons(summary, info["reference"], objective)
    summary["forecaster"] = [forecaster_of.get(name, "") for name in ledgers]

    def table(build: Callable[[Ledger, Truth], pd.DataFrame]) -> pd.DataFrame:
        return frames.by_policy({name: build(ledger, truth) for name, ledger in ledgers.items()})

    realized = {SHARED: truth.betas} | {name: ledger.betas for name, ledger in ledgers.items()}
    forecasts = (
        frames.forecasts(some, truth, realized[label], label) for label, some in forecasters.items()
    )
    return RunTables(
        summary=summary,
        periods=table(frames.periods),
        subregions=table(frames.subregions),
        shipments=table(frames.shipments),
        forecasts=frames.stack(forecasts, frames.FORECAST_COLUMNS),
        accounts=table(frames.accounts),
        groups=table(frames.groups),
        info=info,
    )


def _region_names(scenario: Scenario) -> dict[str, str]:
    """The `name` of each region that has one."""
    rows = scenario.tables["regions"].rows
    names = zip(rows["region"], rows.get("name", ()), strict=False)
    return {region: name for region, name in names if isinstance(name, str) and name}
