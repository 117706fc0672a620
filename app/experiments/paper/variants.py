"""The US scenario cut and adjusted in the ways that the paper's experiments need."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, ratio, spread
from foredose.scenarios.counting.series import counts_per_period, period_of
from foredose.scenarios.loader import load, settings_file
from foredose.scenarios.notes import InputError, Notes
from foredose.scenarios.reading.links import match_names
from foredose.scenarios.reading.schema import TABLES
from foredose.scenarios.reading.tables import read_table
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.table_source import TableSource


@dataclass(frozen=True)
class CaseStudy:
    """The paper's case study: the US scenario, and what each state was really allocated."""

    scenario: Scenario  # as `foredose data us` wrote it
    allocations: Array  # first doses, by period and state
    # By day: the running total of cases in New York City and the territories. None if the folder
    # has no other_cases.csv.
    other_cases: "pd.Series[float] | None"

    @classmethod
    def read(cls, source: str, overrides: Mapping[str, object]) -> "CaseStudy":
        """Read a folder from `foredose data us`, with some settings overridden."""
        if overrides.get("follow_up_periods"):
            raise InputError("follow_up_periods cannot act: the paper counts the campaign alone.")
        scenario = load(source, {**overrides, "follow_up_periods": 0})
        file, notes = settings_file(source), Notes()
        if not scenario.network.groups.are_pooled:
            raise InputError(
                f"{source}: the paper has no groups. Merge them with --set pool_groups=true."
            )
        if not (
            file
            and (path := file.with_name("allocations.csv")).is_file()
            and scenario.records.has_vaccinations
        ):
            raise InputError(
                f"{source}: the paper's experiments need the real US campaign, with "
                "vaccinations.csv and allocations.csv. Make it with `foredose data us`, without "
                "--hypothetical."
            )
        reading = TableSource(missing="zero")
        table = read_table(path, "allocations", TABLES["vaccinations"], reading, notes)
        table = table and match_names(table, "region", scenario.regions, notes)
        others, path = None, file.with_name("other_cases.csv")
        if path.is_file() and (
            read := read_table(path, path.stem, TABLES["cases"], reading, notes)
        ):
            by_place = read.rows.pivot(index="date", columns="region", values="cumulative_cases")
            others = by_place.ffill().sum(axis=1)
        notes.raise_errors()
        assert table is not None
        counts = counts_per_period(
            table, "doses", scenario.regions, scenario.settings, notes, False
        )
        return cls(scenario, counts.since(0), others)

    def within(self, states: Collection[str]) -> Scenario | None:
        """Only these states, with their share of the supply; None if the scenario has none."""
        scenario = self.scenario
        chosen = np.isin(scenario.regions, list(states))
        if not chosen.any():
            return None
        tables = {
            name: replace(table, rows=table.rows[table.rows["region"].isin(states)])
            if "region" in table.rows
            else table
            for name, table in scenario.tables.items()
            if name != "sites"
        }
        share = ratio(self.allocations[:, chosen].sum(axis=1), self.allocations.sum(axis=1))
        rows = tables["supply"].rows
        period = np.clip(period_of(rows["date"].to_numpy(), scenario.settings), 0, len(share) - 1)
        tables["supply"] = replace(
            tables["supply"], rows=rows.assign(doses=rows["doses"] * share[period])
        )
        return Scenario.build(scenario.settings, tables, Notes())


def with_supply(scenario: Scenario, supply: Array) -> Scenario:
    """The scenario with another supply, in doses by period and supplier."""
    return replace(scenario, records=replace(scenario.records, supply=supply))


def capped(scenario: Scenario, scale: float = 1) -> Scenario:
    """The scenario with each state's demand capped at the doses it really gave (section 5.2).

    The doses of the campaign count `scale` times, and any before it once.
    """
    network, records = scenario.network, scenario.records
    before, during = np.split(records.doses, [records.history])
    caps = records.earlier_doses + before.sum(axis=0) + scale * during.sum(axis=0)
    factor = ratio(caps, network.by_region(network.willing_people))[network.subregion_region]
    willing = np.minimum(network.group_willing * factor[:, None], 1)
    return replace(scenario, network=replace(network, group_willing=willing))


def with_even_demand(scenario: Scenario) -> Scenario:
    """The scenario with the same share of willing people in all counties of a state."""
    network = scenario.network
    share = network.by_region(network.willing_people) / network.population
    willing = share[network.subregion_region, None]
    return replace(scenario, network=replace(network, group_willing=willing))


def with_even_capacity(scenario: Scenario) -> Scenario:
    """The scenario with each state's capacity shared among its counties by population."""
    network = scenario.network
    people = network.subregion_population / np.bincount(network.site_subregion)
    capacity = spread(network.local_capacity, people[network.site_subregion], network.site_region)
    return replace(scenario, network=replace(network, site_capacity=capacity))


def at_the_real_pace(scenario: Scenario) -> Scenario:
    """The scenario with each period's supply set to the doses that the nation really gave."""
    records = scenario.records
    mix = ratio(records.supply.sum(axis=0), records.supply.sum())
    return with_supply(scenario, np.outer(records.doses[records.history :].sum(axis=1), mix))
