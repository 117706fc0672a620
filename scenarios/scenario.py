"""A scenario: settings, places and records, ready to run."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from foredose.scenarios.building.counts import build_records
from foredose.scenarios.building.groups import check_group_settings
from foredose.scenarios.building.places import build_network
from foredose.scenarios.building.product_settings import (
    check_overrides,
    check_products,
    with_products,
)
from foredose.scenarios.counting.tally import Revision
from foredose.scenarios.network import Network
from foredose.scenarios.notes import Note, Notes, nearest
from foredose.scenarios.products import suppliers_named
from foredose.scenarios.reading.config import flatten, make_settings
from foredose.scenarios.reading.names import Names, region_names
from foredose.scenarios.records import Records
from foredose.scenarios.settings import Settings
from foredose.scenarios.table import Table

USUAL_DAYS = Settings.model_fields["period_days"].default


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """An epidemic, a supply chain and their settings, checked and ready to run.

    Make one with `foredose.load` or `foredose.generate`. It cannot be changed, but `with_settings`
    gives a changed copy.

    Attributes:
        settings: All that scenario.toml sets, with defaults and overrides filled in.
        network: The regions, sub-regions and sites, with their people, groups, capacities and lead
            times.
        records: Cases, deaths, vaccinations and supply, counted per period.
        notes: Every repair made to the input, and every remark on it.
        tables: The input tables by name, kept so that other settings can be applied to them.
        reading_notes: Those of `notes` that came from reading the files, and so hold under any
            settings.
        pooled: Whether this is a copy made by `region_level`.
        overridden: The dotted names of the settings given by `--set`, `load` or `with_settings`.
        review: Only in the copy that `plan` works on: the day of its review, at which `records`
            ends.
    """

    settings: Settings
    network: Network
    records: Records
    notes: tuple[Note, ...]
    tables: dict[str, Table] = field(repr=False)
    reading_notes: tuple[Note, ...] = field(repr=False)
    pooled: bool = False
    overridden: frozenset[str] = frozenset()
    review: datetime.date | None = None

    @classmethod
    def build(
        cls,
        settings: Settings,
        tables: dict[str, Table],
        found: Notes,
        revisions: tuple[Revision, ...] = (),
        review: datetime.date | None = None,
    ) -> "Scenario":
        """Check and repair tables that have been read. To start from files, use `foredose.load`.

        Args:
            settings: The checked settings.
            tables: The tables by name, such as "regions".
            found: The notes from reading the tables.
            revisions: `records.revisions` of a scenario with the same tables and periods, to save
                counting them again.
            review: For a live campaign, the first day of the period to be planned. The tables need
                not go beyond it.

        Raises:
            InputError: With every problem found.
        """
        notes = Notes(found)
        settings = with_products(settings, tables.get("products"), notes)
        network = build_network(tables, settings, notes)
        records = build_records(tables, network, settings, notes, revisions, review)
        if "removal_rate" not in settings.disease.model_fields_set:
            check_generation_time(settings, USUAL_DAYS, {}, notes)
        stated = settings.disease.fatality_ratio is not None or "groups" in tables
        if records.deaths is None and not stated:
            notes.remark("deaths are not counted: give them, or set disease.fatality_ratio")
        scenario = cls(
            settings, network, records, tuple(notes), tables, tuple(found), review=review
        )
        return scenario._checked()

    def __repr__(self) -> str:
        dates = f"{self.settings.periods} periods from {self.settings.start}"
        return f"<Scenario {self.name!r}: {len(self.regions)} regions, {dates}>"

    @property
    def name(self) -> str:
        """The scenario's title, from its settings."""
        return self.settings.name

    @property
    def regions(self) -> tuple[str, ...]:
        """The regions' names, in the order of every region axis."""
        return self.network.regions

    @property
    def region_names(self) -> Names:
        """Every name and code of the regions: `region_names.find("06")` may give "CA"."""
        return region_names(self.tables["regions"])

    @property
    def digests(self) -> dict[str, str]:
        """The SHA-256 of each table's file, or sheet of a shared workbook, by its name."""
        return {table.file: table.digest for table in self.tables.values()}

    @property
    def fatality_ratio(self) -> float:
        """Deaths per infection: as set, or else as recorded during the campaign, or else zero.

        Groups have their own, and this is their mean over the first infections of an epidemic.
        """
        disease, records, groups = self.settings.disease, self.records, self.network.groups
        if groups.fatality_ratio is not None:
            return groups.per_infection(groups.fatality_ratio)
        if disease.fatality_ratio is not None:
            return disease.fatality_ratio
        counted_from = 0 if self.review else records.history
        infections = records.cases[counted_from:].sum() * disease.underreporting
        return float((records.deaths or 0) / infections)

    def with_settings(self, overrides: Mapping[str, object]) -> "Scenario":
        """A copy with some settings changed.

        Args:
            overrides: New values by dotted name, such as `{"logistics.lead_days.supplier": 7}`, or
                as nested mappings. The `tables` settings can be given only to `load`.

        Raises:
            InputError: If a name is unknown, or a value is out of range or does not fit the tables.
        """
        check_overrides(overrides, self.settings.products)
        stated = self.settings.model_dump(exclude_unset=True)
        settings = make_settings(stated, overrides, "scenario.toml")
        notes = Notes(self.reading_notes)
        if settings.tables != self.settings.tables:
            notes.error(
                "the `tables` settings cannot change once the files have been read",
                remedy="Pass them to `load` instead.",
            )
        notes.raise_errors()
        check_generation_time(settings, self.settings.period_days, overrides, notes)
        overridden = self.overridden.union(flatten(overrides))
        if _build_settings(settings) == _build_settings(self.settings):
            return replace(self, settings=settings, overridden=overridden)._checked()
        same_counts = _counting_settings(settings) == _counting_settings(self.settings)
        revisions = self.records.revisions if same_counts else ()
        rebuilt = Scenario.build(settings, self.tables, notes, revisions, self.review)
        rebuilt = replace(rebuilt, overridden=overridden)
        return rebuilt.region_level() if self.pooled else rebuilt

    def region_level(self) -> "Scenario":
        """A copy that runs faster, because each region has just one sub-region and one site."""
        return replace(self, network=self.network.region_level(), pooled=True)

    def pool_groups(self) -> "Scenario":
        """A copy in which the groups are merged into one, as by the setting `pool_groups`."""
        return self.with_settings({"pool_groups": True}) if "groups" in self.tables else self

    def _checked(self) -> "Scenario":
        """The scenario itself. Raises InputError if it has errors, or a setting does not fit it."""
        notes, counts_deaths = Notes(self.notes), self.fatality_ratio != 0
        _check_supplier(self.settings, self.records, notes)
        check_group_settings(self.settings, self.tables.get("groups"), counts_deaths, notes)
        check_products(self.settings, self.tables, counts_deaths, notes)
        notes.raise_errors()
        return self


def _build_settings(settings: Settings) -> tuple[object, ...]:
    """The settings that the network and the records depend on."""
    counts_deaths = settings.disease.fatality_ratio is not None
    return (
        _counting_settings(settings),
        settings.logistics.lead_days,
        settings.costs.dose,
        counts_deaths,
        [product.doses_per_course for product in settings.products.values()],
    )


def _counting_settings(settings: Settings) -> tuple[object, ...]:
    """The settings that the counts of cases and doses depend on."""
    lengths = settings.periods, settings.follow_up_periods, settings.period_days
    return settings.start, *lengths, settings.pool_groups


def check_generation_time(
    settings: Settings, days_before: int, overrides: Mapping[str, object], notes: Notes
) -> None:
    """Warn if periods that had `days_before` changed, and took the generation time with them."""
    days, rate = settings.period_days, settings.disease.removal_rate
    if days == days_before or "disease.removal_rate" in flatten(overrides):
        return
    cause = (
        f"period_days = {days} also makes the generation time {settings.generation_days:.3g} days "
        f"instead of {days_before / rate:.3g}, which changes how much a dose averts"
    )
    remedy = f"If that is meant, set disease.removal_rate = {rate:g}."
    if (keeping := rate * days / days_before) <= 1:
        remedy = f"To keep it, set disease.removal_rate = {keeping:.3g}. {remedy}"
    if not any(note.cause.startswith("period_days") for note in notes):
        notes.warn(cause, remedy=remedy)


def _check_supplier(settings: Settings, records: Records, notes: Notes) -> None:
    """Record an error if `surprises.supplier` names none of the scenario's suppliers."""
    name = settings.surprises.supplier
    if name is not None and not any(suppliers_named(name, records.suppliers)):
        remedy = nearest(name, records.suppliers)
        notes.error(f"surprises.supplier is the unknown supplier '{name}'", remedy=remedy)
