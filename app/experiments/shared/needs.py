"""What each setting needs in order to make any difference to a run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from foredose.pages.words import joined
from foredose.policy.catalogue import FORECASTERS, POLICIES
from foredose.policy.choices import Entry
from foredose.scenarios.network import UNLIMITED
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Rules, Settings, Surprises
from foredose.sim.ledger import LINKS


@dataclass(frozen=True)
class Setup:
    """One case of an experiment: all that decides whether a setting can act in it."""

    scenario: Scenario  # with the case's settings applied
    entries: Mapping[str, Entry]  # the policies, by label
    equity: str  # how a region's doses are split

    @property
    def settings(self) -> Settings:
        """The scenario's settings."""
        return self.scenario.settings

    @property
    def surprises(self) -> Surprises:
        """The scenario's surprises."""
        return self.settings.surprises


class Need(NamedTuple):
    """A condition without which a setting does nothing, and what to say when it is not met."""

    met: Callable[[Setup], object]  # whether it holds in a case; the answer is read as a bool
    cause: str  # completes "It had no effect: ..."
    remedy: str  # a sentence on how to let the setting act


def unmet_need(setting: str, setup: Setup) -> Need | None:
    """Why a setting cannot act in a case, or None if it can."""
    if any(entry.may_read(setting) for entry in setup.entries.values()):
        return None
    if _errs_like_own_code(setup) and setting.split(".")[0] in Rules.model_fields:
        return None
    return next((need for need in NEEDS.get(setting, ()) if not need.met(setup)), None)


def forecasters_using(section: str) -> list[str]:
    """The built-in forecasters through which a section of the settings acts."""
    return [name for name, kind in FORECASTERS.items() if section in kind.uses]


def _errs_like_own_code(setup: Setup) -> bool:
    """Whether a user's forecaster runs behind `noisy-truth`."""
    error = setup.settings.forecast_error
    used = any(entry.uses("forecast_error") for entry in setup.entries.values())
    return bool(used and error.scale and ".py" in (error.like or ""))


def _through_policies(needs: Mapping[str, list[Need]]) -> dict[str, list[Need]]:
    """For settings that act only through a policy: put first the need for one that uses them."""
    return {setting: [_a_user(setting), *others] for setting, others in needs.items()}


def _a_user(setting: str) -> Need:
    """The need for a chosen policy, or its forecaster, that uses the setting."""

    def met(setup: Setup) -> bool:
        return any(entry.uses(setting) for entry in setup.entries.values())

    if setting.startswith("forecast_error."):
        erring = forecasters_using("forecast_error")
        remedy = f"Use --forecaster {erring[0]} with a planner, or --policy proactive@{erring[0]}."
        return Need(met, f"no chosen policy plans on the forecaster {' or '.join(erring)}", remedy)
    if users := [policy for policy in POLICIES if Entry(policy).uses(setting)]:
        remedy = f"Add one that does with --policy: it is used by {joined(users)}."
        return Need(met, "no chosen policy uses it", remedy)
    return Need(met, "only `foredose solve` uses it", "Run `solve` with --set for each value.")


def _above_zero(setting: str) -> Need:
    section, name = setting.split(".")
    return Need(
        lambda setup: getattr(getattr(setup.settings, section), name) > 0,
        f"{setting} is 0",
        f"Set {setting} above 0.",
    )


def _before_the_end(setting: str) -> Need:
    section, name = setting.split(".")
    return Need(
        lambda setup: getattr(getattr(setup.settings, section), name) < setup.settings.periods,
        f"{setting} reaches past the last period",
        f"Set {setting} below the number of periods.",
    )


def _longest_days(setup: Setup, link: str) -> float:
    """The longest lead time on a link, in days."""
    network = setup.scenario.network
    days = {
        "supplier": network.supplier_lead + setup.surprises.extra_lead_days,
        "region": network.subregion_lead.max(),
        "subregion": network.site_lead.max(),
    }
    return float(days[link])


def _outweighs(spread: float, other: float) -> bool:
    """Whether `spread` counts: a link has the larger of its own and `surprises.lead_spread`."""
    return other == 0 or spread > other


def _spread_needs(link: str) -> list[Need]:
    takes_time = Need(
        lambda setup: _longest_days(setup, link) > 0,
        "that link takes 0 days",
        f"Set logistics.lead_days.{link} above 0.",
    )
    is_larger = Need(
        lambda setup: _outweighs(
            getattr(setup.settings.logistics.lead_spread, link), setup.surprises.lead_spread
        ),
        "surprises.lead_spread is at least as large, and takes its place",
        "Lower surprises.lead_spread.",
    )
    return [takes_time, is_larger]


def _spreads_some_link(setup: Setup) -> bool:
    own = setup.settings.logistics.lead_spread
    return any(
        _longest_days(setup, link) and _outweighs(setup.surprises.lead_spread, getattr(own, link))
        for link in LINKS
    )


def _fills_a_blank(setting: str, column: str, filled: Callable[[Scenario], object]) -> Need:
    """The need of a setting that is only the default of a table's column: some cell must be blank.

    `filled` picks the array that the column becomes. It has a blank if the setting can change it.
    """

    def met(setup: Setup) -> bool:
        low, high = (filled(setup.scenario.with_settings({setting: value})) for value in (0, 3650))
        return not np.array_equal(np.asarray(low), np.asarray(high))

    return Need(met, f"{column} takes its place everywhere", "Remove that column, or change it.")


def _costs_money(setup: Setup) -> bool:
    costs, centers = setup.settings.costs, setup.settings.centers
    handling = [costs.administration, costs.holding, *costs.transport.model_dump().values()]
    opening = centers.capacity and centers.opening_cost
    return bool(any(handling) or opening or setup.scenario.records.prices.any())


def _limits_sites(setup: Setup) -> bool:
    """Whether capacity can bind. A site that states none has a huge one, unless scaled far down."""
    network = setup.scenario.network
    per_person = network.site_capacity / network.subregion_population[network.site_subregion]
    stated = not np.allclose(per_person, UNLIMITED)
    return stated or UNLIMITED * setup.settings.what_if.capacity < 2


def _gives_doses(setup: Setup) -> bool:
    recorded = setup.scenario.records.has_vaccinations
    return recorded or any(entry.kind.places_orders for entry in setup.entries.values())


def _reads_reports(setup: Setup) -> bool:
    readers = [e for e in setup.entries.values() if e.uses("surprises.report_noise")]
    return setup.settings.centers.capacity > 0 or any(e.policy != "pro-rata" for e in readers)


def _sees_reports(setup: Setup) -> bool:
    """Whether some policy is shown the reports. At scale 0, one on `noisy-truth` is not."""
    if setup.settings.forecast_error.scale != 0:
        return True
    others = {label: e for label, e in setup.entries.items() if not e.uses("forecast_error")}
    readers = {label: e for label, e in others.items() if e.uses("surprises.report_noise")}
    return bool(readers) and _reads_reports(replace(setup, entries=readers))


def _leaves_the_record(setup: Setup) -> bool:
    """Whether the epidemic can differ from the recorded one, which behaviour and travel keep."""
    what_if, surprises = setup.settings.what_if, setup.surprises
    vaccinated = setup.scenario.records.has_vaccinations
    other_doses = any(
        entry.kind.places_orders or (vaccinated and entry.policy != "historical")
        for entry in setup.entries.values()
    )
    shocked = surprises.beta_noise or surprises.variant_increase or what_if.infection_rate != 1
    return bool(other_doses or shocked or (vaccinated and what_if.efficacy != 1))


def _has_many_paths(setup: Setup) -> bool:
    hedged = [entry for entry in setup.entries.values() if entry.uses("planning.path_groups")]
    error = setup.settings.forecast_error
    return bool(error.size or error.scale) or any(
        not entry.uses("forecast_error") for entry in hedged
    )


LABEL = Need(lambda setup: False, "it only describes the scenario", "Vary another setting.")
DOSES = Need(_gives_doses, "nobody is vaccinated", "Add a policy that gives doses.")
MONEY = Need(_costs_money, "nothing costs money", "Set costs.dose, or another cost.")
SITE_LIMITS = Need(_limits_sites, "no place has a capacity", "Add a capacity column to regions.")
UNWILLING = Need(
    lambda setup: (
        min(setup.settings.what_if.demand, setup.scenario.network.group_willing.min()) < 1
    ),
    "everyone is willing already",
    "Try a value below 1, or add a willing column to regions.",
)
CENTERS = _above_zero("centers.capacity")
CENTERS_IN_TIME = _before_the_end("centers.opening_periods")
VARIANT = _above_zero("surprises.variant_increase")
VARIANT_REGIONS = _above_zero("surprises.variant_share")
VARIANT_IN_TIME = _before_the_end("surprises.variant_period")
OUTAGE_IN_TIME = _before_the_end("surprises.outage_start")
DROP_IN_TIME = _before_the_end("surprises.demand_period")
ERROR = _above_zero("forecast_error.size")
REAL_ERROR = Need(
    lambda setup: setup.settings.forecast_error.scale,
    "forecast_error.scale is not above 0",
    "Set forecast_error.scale to 1 for that forecaster's own errors.",
)
OFF_THE_RECORD = Need(
    _leaves_the_record,
    "the recorded doses return the recorded cases whatever its value",
    "Add a policy that places orders.",
)
REGIONS = Need(
    lambda setup: len(setup.scenario.regions) > 1,
    "there is only one region",
    "Use a scenario with several.",
)
REPORTS_SEEN = Need(
    _sees_reports,
    "while forecast_error.scale is 0, a planner on noisy-truth is shown the true cases",
    "Set forecast_error.scale above 0, or leave it out.",
)
SUPPLY_FAILS = Need(
    lambda setup: setup.surprises.supply_shortfall or setup.surprises.outage_periods,
    "no delivery fails",
    "Set surprises.supply_shortfall or surprises.outage_periods above 0.",
)
SUPPLIERS = Need(
    lambda setup: len(setup.scenario.records.suppliers) > 1,
    "there is only one supplier",
    "Name several in the supply table.",
)
SOME_LINK = Need(
    _spreads_some_link,
    "every link takes 0 days, or has as large a spread of its own",
    "Set logistics.lead_days.supplier above 0, and try a larger spread.",
)
REPORTS_READ = Need(
    _reads_reports,
    "pro-rata reads reports only to open centers, and there are none",
    "Add incidence or a planner with --policy.",
)
PATHS = Need(
    _has_many_paths,
    "noisy-truth gives hedged a single path while forecast_error.size and scale are 0",
    "Set forecast_error.size or scale above 0, or use another forecaster.",
)
SEVERAL_GROUPS = Need(
    lambda setup: len(setup.scenario.network.groups) > 1,
    "everyone is in one group",
    "Add groups.csv, and leave out pool_groups.",
)
GROUPS_TABLE = Need(
    lambda setup: "groups" in setup.scenario.tables,
    "there are no groups to merge",
    "Add groups.csv.",
)
UNEQUAL_HARM = Need(
    lambda setup: SEVERAL_GROUPS.met(setup) or setup.settings.disease.efficacy_against_death,
    "with one group, deaths are in proportion to infections",
    "Add groups.csv, or set disease.efficacy_against_death above 0.",
)
BREAKTHROUGHS = Need(
    lambda setup: setup.settings.what_if.efficacy * setup.settings.disease.vaccine_efficacy < 1,
    "the vaccine is fully effective, so no protected person is infected",
    "Lower disease.vaccine_efficacy.",
)
PATH_GROUPS = Need(
    lambda setup: setup.settings.planning.path_groups != 1,
    "planning.path_groups is 1, so that there is no worst case",
    "Set planning.path_groups above 1.",
)
KNAPSACK = Need(
    lambda setup: setup.equity == "knapsack", "--equity gini ignores it", "Use --equity knapsack."
)
SUBREGIONS = Need(
    lambda setup: len(setup.scenario.network.subregions) > len(setup.scenario.regions),
    "no region is split into sub-regions",
    "Add a subregions table, and leave out --region-level.",
)

# Every setting is listed, with all that it needs. A test holds this table to real runs.
NEEDS: dict[str, list[Need]] = {
    **{name: [LABEL] for name in ("format", "name", "description", "synthetic", "notes")},
    "start": [],
    "periods": [],
    "period_days": [],
    "pool_groups": [GROUPS_TABLE],
    "disease.removal_rate": [],
    "disease.turnover_per_year": [],
    "disease.underreporting": [],
    "disease.fatality_ratio": [],
    "disease.waning_rate": [],
    "disease.vaccine_efficacy": [DOSES],
    "disease.efficacy_against_death": [DOSES, BREAKTHROUGHS],
    "disease.immunity_delay_periods": [DOSES],
    "disease.lasting_immunity": [DOSES],
    "what_if.infection_rate": [],
    "what_if.efficacy": [DOSES, _above_zero("disease.vaccine_efficacy")],
    "surprises.beta_noise": [],
    "surprises.variant_increase": [VARIANT_REGIONS, VARIANT_IN_TIME],
    "surprises.variant_share": [VARIANT, VARIANT_IN_TIME],
    "surprises.variant_period": [VARIANT, VARIANT_REGIONS, VARIANT_IN_TIME],
    "surprises.behaviour": [OFF_THE_RECORD],
    "surprises.travel": [REGIONS, OFF_THE_RECORD],
} | _through_policies(
    {
        "budget": [MONEY],
        "disease.screening": [],
        "logistics.lead_days.supplier": [],
        "logistics.lead_days.region": [
            _fills_a_blank(
                "logistics.lead_days.region",
                "the subregions table's lead_days",
                lambda scenario: scenario.network.subregion_lead,
            )
        ],
        "logistics.lead_days.subregion": [
            _fills_a_blank(
                "logistics.lead_days.subregion",
                "the sites table's lead_days",
                lambda scenario: scenario.network.site_lead,
            )
        ],
        **{f"logistics.lead_spread.{link}": _spread_needs(link) for link in LINKS},
        "logistics.wastage": [],
        "logistics.pack_size": [],
        "logistics.max_change": [REGIONS],
        "logistics.reserve": [],
        "costs.dose": [
            _fills_a_blank(
                "costs.dose", "the supply table's cost", lambda scenario: scenario.records.prices
            )
        ],
        "costs.administration": [],
        "costs.holding": [],
        **{f"costs.transport.{link}": [] for link in LINKS},
        "centers.capacity": [CENTERS_IN_TIME],
        "centers.opening_periods": [CENTERS, CENTERS_IN_TIME],
        "centers.opening_cost": [CENTERS, CENTERS_IN_TIME],
        "planning.lookahead_periods": [_before_the_end("planning.lookahead_periods")],
        "planning.objective": [UNEQUAL_HARM],
        "planning.priority": [SEVERAL_GROUPS],
        "planning.equity_floor": [],
        "planning.equity_weight": [],
        "planning.path_groups": [PATHS],
        "planning.risk": [PATHS, PATH_GROUPS],
        "planning.tail": [_above_zero("planning.risk"), PATHS, PATH_GROUPS],
        "planning.trust": [],
        "weights.infections": [],
        "weights.region_floor": [],
        "weights.priority": [],
        "weights.subregion_floor": [KNAPSACK, SUBREGIONS],
        "weights.gini": [],
        "weights.normalize": [],
        "what_if.supply": [],
        "what_if.capacity": [SITE_LIMITS],
        "what_if.demand": [UNWILLING],
        "what_if.delay_periods": [],
        "surprises.supplier": [SUPPLY_FAILS, SUPPLIERS],
        "surprises.supply_shortfall": [],
        "surprises.outage_periods": [OUTAGE_IN_TIME],
        "surprises.outage_start": [_above_zero("surprises.outage_periods"), OUTAGE_IN_TIME],
        "surprises.extra_lead_days": [],
        "surprises.lead_spread": [SOME_LINK],
        "surprises.lost_shipments": [],
        "surprises.demand_drop": [DROP_IN_TIME],
        "surprises.demand_period": [_above_zero("surprises.demand_drop"), DROP_IN_TIME],
        "surprises.report_delay_periods": [REPORTS_READ, REPORTS_SEEN],
        "surprises.report_noise": [REPORTS_READ, REPORTS_SEEN],
        "forecast_error.scale": [],
        "forecast_error.like": [REAL_ERROR],
        "forecast_error.size": [],
        "forecast_error.bias": [],
        "forecast_error.shift_periods": [],
        "forecast_error.growth": [ERROR],
        "forecast_error.persistence": [ERROR],
        "forecast_error.correlation": [ERROR],
    }
)
