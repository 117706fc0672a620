"""What will really happen in a run, whatever the policy does. Policies never hold this."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.network import Network
from foredose.scenarios.products import Product, suppliers_named
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Objective, Rules, Settings, Surprises
from foredose.sim.batches import Batches
from foredose.sim.chance import Seed, stream
from foredose.sim.disease.calibration import Course, calibrate
from foredose.sim.disease.contacts import Contacts
from foredose.sim.disease.epidemic import Epidemic, State
from foredose.sim.disease.harm import Harm
from foredose.sim.disease.owed import Owed
from foredose.sim.disease.recorded import Recorded
from foredose.sim.disease.vaccines import Vaccines


@dataclass(frozen=True, eq=False)
class Source:
    """What a truth's betas were made from, so that a review can remake them from fewer rows."""

    scenario: Scenario  # its records and disease are those calibrated on, before any what-if
    beta_factors: Array  # period, region: the what-ifs and shocks applied after calibration
    betas: Array  # period, region: the result, after any behaviour and travel


@dataclass(frozen=True, eq=False)
class Truth:
    """A calibrated scenario, with its what-ifs applied and its surprises drawn."""

    rules: Rules  # with `what_if.efficacy` applied
    network: Network  # with `what_if.capacity` and `what_if.demand` applied
    surprises: Surprises  # the settings; the world draws lead times and losses from them
    seed: Seed  # of all the run's chance

    past_betas: Array  # period before the start, region; the first recorded period has none
    # period before the start, region: people; one more row than `past_betas`
    past_infections: Array
    # by region and group, after each period before the start; the last is `initial`
    past_states: tuple[State, ...]
    # period, region: the realized betas from the start. Unless `contacts` are plain, these hold
    # under the recorded doses only, and each policy's own are in its ledger.
    betas: Array
    contacts: Contacts  # behaviour and travel
    # period, region: the infectious as each period begins, under `betas` and the recorded doses
    usual_infectious: Array
    recorded_doses: Array  # period, region, group: first doses really given
    recorded_dosing: Array  # the same; with products, the dosing of all the doses really given
    owed: Owed | None  # with products, the second doses owed as the campaign starts
    # period, region, group: the follow-up's first doses, which reach people under every policy
    outside_doses: Array
    fatality_ratio: Array  # group: deaths per infection of a person without protection
    source: Source  # what `betas` were made from

    suppliers: tuple[str, ...]  # names, in the order of every supplier axis
    announced: Array  # period, supplier: the doses that policies are told to expect
    supply: Array  # period, supplier: the doses that do become available
    batches: Batches  # the product and expiry date of each part of either
    prices: Array  # period, supplier: money per dose
    demand: Array  # period: the share of the once willing who would take a dose then
    report_error: Array  # period, region: reported infections over true ones

    @property
    def initial(self) -> State:
        """The epidemic's state as the campaign starts."""
        return self.past_states[-1]

    @property
    def is_imagined(self) -> bool:
        """Whether this is a planner's copy with other betas: `replace(truth, betas=...)`."""
        return self.betas is not self.source.betas

    def coming_true(self, forecast: Array) -> "Truth":
        """A copy whose last periods have the betas `forecast`, and whose reviews see them come."""
        betas = np.vstack([self.betas[: -len(forecast)], forecast])
        factors = self.source.beta_factors * ratio(betas, self.betas)
        return replace(self, betas=betas, source=Source(self.source.scenario, factors, betas))

    def harm(self, measure: Objective) -> Harm:
        """How this world turns infections into a `measure`, such as "deaths"."""
        return Harm.of(measure, self.rules, self.network.groups, self.fatality_ratio)

    @classmethod
    def of(cls, scenario: Scenario, seed: Seed = 0) -> "Truth":
        """Calibrate a scenario, apply its what-ifs, and draw its surprises from `seed`."""
        settings, records = scenario.settings, scenario.records
        what_if, surprises = settings.what_if, settings.surprises
        if scenario not in _PREPARED:
            _PREPARED[scenario] = _before_chance(scenario)
        recorded, calibrated, network = _PREPARED[scenario]
        betas, states = calibrated.betas, calibrated.states
        past_periods = records.history - 1
        shape = betas[past_periods:].shape
        announced = _delayed(records.supply, what_if.delay_periods) * what_if.supply
        efficacy = min(settings.disease.vaccine_efficacy * what_if.efficacy, 1)
        disease = settings.disease.model_copy(update={"vaccine_efficacy": efficacy})
        demand_has_dropped = np.arange(settings.total_periods) >= surprises.demand_period
        factors = what_if.infection_rate * _beta_shocks(surprises, shape, seed)
        rules = settings.rules().model_copy(
            update={"disease": disease, "products": _products(settings)}
        )
        contacts, dosing = Contacts.of(surprises, scenario.network), recorded.doses[past_periods:]
        doses, vaccines = dosing, Vaccines.of(rules)
        if vaccines:
            doses = vaccines.apart(dosing, len(network.groups))[0].sum(axis=-1)
        usual = contacts.run(
            Epidemic.of(rules).unscreened(),
            states[past_periods:],
            betas[past_periods:] * factors,
            dosing,
        )
        source = Source(scenario, factors, usual.betas)
        return cls(
            rules=rules,
            network=network,
            surprises=surprises,
            seed=seed,
            past_betas=betas[:past_periods],
            past_infections=records.cases[: records.history] * disease.underreporting,
            past_states=states[: past_periods + 1],
            betas=source.betas,
            contacts=contacts,
            usual_infectious=np.array(
                [state.infectious.sum(axis=1) for state in usual.states[:-1]]
            ),
            recorded_doses=doses,
            recorded_dosing=dosing,
            owed=recorded.owed,
            outside_doses=doses * (np.arange(len(doses)) >= settings.periods)[:, None, None],
            fatality_ratio=_fatality_ratio(scenario, calibrated, dosing),
            source=source,
            suppliers=records.suppliers,
            announced=announced,
            supply=announced * _delivered(surprises, records.suppliers, settings.total_periods),
            batches=Batches.of(scenario, vaccines),
            prices=records.prices,
            demand=1 - surprises.demand_drop * demand_has_dropped,
            report_error=np.exp(
                surprises.report_noise * stream(seed, "reports").normal(size=shape)
            ),
        )


# A scenario's replications share these. An entry is dropped when its scenario is.
_PREPARED: WeakKeyDictionary[Scenario, tuple[Recorded, Course, Network]] = WeakKeyDictionary()


def _before_chance(scenario: Scenario) -> tuple[Recorded, Course, Network]:
    """A scenario's records, the epidemic that fits them, and its network under the what-ifs."""
    settings, network = scenario.settings, scenario.network
    recorded = Recorded.of(
        scenario.records.final, settings, network.groups, scenario.records.products
    )
    calibrated = calibrate(scenario, Epidemic.of(settings).unscreened(), recorded)
    capacity = network.site_capacity * settings.what_if.capacity
    willing = np.minimum(network.group_willing * settings.what_if.demand, 1)
    return recorded, calibrated, replace(network, site_capacity=capacity, group_willing=willing)


def _products(settings: Settings) -> dict[str, Product]:
    """The products with `what_if.efficacy` applied."""

    def scaled(product: Product) -> Product:
        own = product.model_dump(include={"efficacy", "first_dose_efficacy"}, exclude_none=True)
        factor = settings.what_if.efficacy
        return product.model_copy(update={name: min(x * factor, 1) for name, x in own.items()})

    return {name: scaled(product) for name, product in settings.products.items()}


def involves_chance(settings: Settings) -> bool:
    """Whether the seed makes any difference to the world."""
    surprises, spread = settings.surprises, settings.logistics.lead_spread
    sources = [
        surprises.beta_noise,
        surprises.variant_increase,
        surprises.lead_spread,
        surprises.lost_shipments,
        surprises.report_noise,
    ]
    return any([*sources, spread.supplier, spread.region, spread.subregion])


def _fatality_ratio(scenario: Scenario, calibrated: Course, doses: Array) -> Array:
    """`Truth.fatality_ratio`, given the recorded epidemic and the campaign's recorded `doses`.

    If it comes from the recorded deaths, it is such that those doses return those deaths.
    """
    groups, disease = scenario.network.groups, scenario.settings.disease
    if groups.fatality_ratio is not None:
        return groups.fatality_ratio
    overall = np.array([scenario.fatality_ratio])
    spared = 1 if scenario.settings.products else disease.efficacy_against_death
    if disease.fatality_ratio is not None or not spared:
        return overall
    start, betas = calibrated.states[-1 - len(doses)], calibrated.betas[-len(doses) :]
    _, infections = Epidemic.of(scenario.settings).unscreened().run(start, betas, doses, groups)
    severe = Harm(np.ones(1), spared).done_by(infections)
    return ratio(overall * infections.everyone.sum(), severe.sum())


def _delayed(supply: Array, periods: int) -> Array:
    """The supply, by period and supplier, moved `periods` later. What passes the end is lost."""
    return np.vstack([np.zeros((periods, supply.shape[1])), supply])[: len(supply)]


def _beta_shocks(surprises: Surprises, shape: tuple[int, ...], seed: Seed) -> Array:
    """The factor on each beta, by period and region, from random noise and any variant."""
    factors = np.exp(surprises.beta_noise * stream(seed, "betas").normal(size=shape))
    regions = shape[1]
    hit = stream(seed, "variant").permutation(regions) < np.ceil(surprises.variant_share * regions)
    factors[surprises.variant_period :, hit] *= 1 + surprises.variant_increase
    return np.asarray(factors)


def _delivered(surprises: Surprises, suppliers: tuple[str, ...], periods: int) -> Array:
    """The share of each announced delivery that is made, by period and supplier."""
    short = np.full(periods, surprises.supply_shortfall, dtype=float)
    short[surprises.outage_start : surprises.outage_start + surprises.outage_periods] = 1
    hit = suppliers_named(surprises.supplier, suppliers)
    return np.asarray(1 - np.outer(short, hit))
