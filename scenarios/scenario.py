"""A scenario: settings, places and records, ready to run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from foredose.scenarios.counting.tally import Revision
from foredose.scenarios.network import Network, build_network
from foredose.scenarios.notes import Note, Notes, nearest
from foredose.scenarios.reading.config import flatten, make_settings
from foredose.scenarios.reading.tables import Table
from foredose.scenarios.records import Records, build_records
from foredose.scenarios.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Make one with `foredose.load` or `foredose.generate`."""

    settings: Settings
    network: Network
    records: Records
    notes: tuple[Note, ...]
    tables: dict[str, Table] = field(repr=False)
    reading_notes: tuple[Note, ...] = field(repr=False)
    pooled: bool = False
    overridden: frozenset[str] = frozenset()  # settings given by `--set`, `load` or `with_settings`

    @classmethod
    def build(
        cls,
        settings: Settings,
        tables: dict[str, Table],
        found: Notes,
        revisions: tuple[Revision, ...] = (),
    ) -> "Scenario":
        """Check and repair the tables. `found` holds the notes from reading them."""
        notes = Notes(found)
        network = build_network(tables, settings, notes)
        records = build_records(tables, network, settings, notes, revisions)
        _check_supplier(settings, records, notes)
        if records.deaths is None and settings.disease.fatality_ratio is None:
            notes.remark("deaths are not counted: give them, or set disease.fatality_ratio")
        notes.raise_errors()
        return cls(settings, network, records, tuple(notes), tables, tuple(found))

    def __repr__(self) -> str:
        dates = f"{self.settings.periods} periods from {self.settings.start}"
        return f"<Scenario {self.name!r}: {len(self.regions)} regions, {dates}>"

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def regions(self) -> tuple[str, ...]:
        return self.network.regions

    @property
    def digests(self) -> dict[str, str]:
        """The SHA-256 of each table's file."""
        return {table.file: table.digest for table in self.tables.values()}

    @property
    def fatality_ratio(self) -> float:
        """As set, or else recorded deaths over infections in the scenario's periods."""
        disease, records = self.settings.disease, self.records
        if disease.fatality_ratio is not None:
            return disease.fatality_ratio
        infections = records.cases[records.history :].sum() * disease.underreporting
        return float((records.deaths or 0) / infections)

    def with_settings(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with some settings changed, such as `{"logistics.lead_days.supplier": 7}`."""
        settings = make_settings(self.settings.model_dump(), overrides, "scenario.toml")
        notes = Notes(self.reading_notes)
        if settings.tables != self.settings.tables:
            notes.error("the tables are read already", remedy="Pass `tables` settings to `load`.")
        _check_supplier(settings, self.records, notes)
        notes.raise_errors()
        overridden = self.overridden.union(flatten(overrides))
        if _shaping(settings) == _shaping(self.settings):
            return replace(self, settings=settings, overridden=overridden)
        same_periods = _calendar(settings) == _calendar(self.settings)
        revisions = self.records.revisions if same_periods else ()
        rebuilt = Scenario.build(settings, self.tables, notes, revisions)
        rebuilt = replace(rebuilt, overridden=overridden)
        return rebuilt.region_level() if self.pooled else rebuilt

    def region_level(self) -> "Scenario":
        """A copy with each region's sub-regions and sites pooled into one of each."""
        fine = self.network
        count, index = len(fine.regions), np.arange(len(fine.regions))
        site_days = fine.by_subregion(fine.site_lead) / np.bincount(fine.site_subregion)

        def mean(values: Any) -> Any:
            return fine.by_region(values * fine.subregion_population) / fine.population

        network = replace(
            fine,
            subregions=fine.regions,
            subregion_region=index,
            subregion_population=fine.population,
            willing=mean(fine.willing),
            svi=mean(fine.svi),
            infection_rate=mean(fine.infection_rate),
            sites=fine.regions,
            site_subregion=index,
            site_capacity=fine.local_capacity,
            site_pooled=np.ones(count, dtype=bool),
            subregion_lead=np.rint(mean(fine.subregion_lead)),
            site_lead=np.rint(mean(site_days)),
        )
        return replace(self, network=network, pooled=True)


def _shaping(s: Settings) -> tuple[object, ...]:
    """The settings that the network and the records depend on."""
    counts_deaths = s.disease.fatality_ratio is not None
    return _calendar(s), s.logistics.lead_days, s.costs.dose, counts_deaths


def _calendar(s: Settings) -> tuple[object, ...]:
    """The settings that the counts of cases and doses depend on."""
    return s.start, s.periods, s.period_days


def _check_supplier(settings: Settings, records: Records, notes: Notes) -> None:
    name = settings.surprises.supplier
    if name is not None and name not in records.suppliers:
        remedy = nearest(name, records.suppliers)
        notes.error(f"surprises.supplier is the unknown supplier '{name}'", remedy=remedy)
