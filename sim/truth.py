"""What will really happen in a run, whatever the policy does. Policies never hold this."""

from dataclasses import dataclass, replace

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.network import Network
from foredose.scenarios.records import Records
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Disease, Rules, Settings, Surprises
from foredose.sim.calibration import calibrate
from foredose.sim.chance import Seed, stream
from foredose.sim.epidemic import Epidemic, State


@dataclass(frozen=True, eq=False)
class Source:
    """What a truth's betas were made from, so that a review can remake them from fewer rows."""

    records: Records
    disease: Disease  # as calibrated, without what-ifs
    beta_factors: Array  # period, region: the what-ifs and shocks applied after calibration
    betas: Array  # period, region: the result


@dataclass(frozen=True, eq=False)
class Truth:
    """A calibrated scenario, with its what-ifs applied and its surprises drawn."""

    rules: Rules
    network: Network
    surprises: Surprises
    seed: Seed

    past_betas: Array
    past_infections: Array  # one more row than `past_betas`: the first period has no beta
    past_states: list[State]  # the last is the state at the start
    betas: Array
    recorded_doses: Array
    source: Source

    suppliers: tuple[str, ...]
    announced: Array  # period, supplier
    supply: Array  # period, supplier
    prices: Array  # period, supplier
    demand: Array  # for each period, the share of the willing who still are
    report_error: Array  # reported over true infections, by period and region

    @property
    def initial(self) -> State:
        return self.past_states[-1]

    @property
    def is_imagined(self) -> bool:
        """Whether this is a planner's copy, made by `replace(truth, betas=...)`."""
        return self.betas is not self.source.betas

    @classmethod
    def of(cls, scenario: Scenario, seed: Seed = 0) -> "Truth":
        settings, records = scenario.settings, scenario.records
        what_if, surprises = settings.what_if, settings.surprises
        betas, states = calibrate(scenario, Epidemic.of(settings).unscreened())
        past = records.history - 1
        shape = betas[past:].shape
        announced = _delayed(records.supply, what_if.delay_periods) * what_if.supply
        efficacy = min(settings.disease.vaccine_efficacy * what_if.efficacy, 1)
        disease = settings.disease.model_copy(update={"vaccine_efficacy": efficacy})
        dropped = np.arange(settings.periods) >= surprises.demand_period
        factors = what_if.infection_rate * _beta_shocks(surprises, shape, seed)
        source = Source(records, settings.disease, factors, betas[past:] * factors)
        return cls(
            rules=settings.rules().model_copy(update={"disease": disease}),
            network=replace(
                scenario.network,
                site_capacity=scenario.network.site_capacity * what_if.capacity,
                willing=np.minimum(scenario.network.willing * what_if.demand, 1),
            ),
            surprises=surprises,
            seed=seed,
            past_betas=betas[:past],
            past_infections=records.cases[: records.history] * disease.underreporting,
            past_states=states[: past + 1],
            betas=source.betas,
            recorded_doses=records.doses[records.history :],
            source=source,
            suppliers=records.suppliers,
            announced=announced,
            supply=announced * _delivered(surprises, records.suppliers, settings.periods),
            prices=records.prices,
            demand=1 - surprises.demand_drop * dropped,
            report_error=np.exp(
                surprises.report_noise * stream(seed, "reports").normal(size=shape)
            ),
        )


def involves_chance(settings: Settings) -> bool:
    """Whether the seed makes any difference to the world."""
    s, spread = settings.surprises, settings.logistics.lead_spread
    sources = [s.beta_noise, s.variant_increase, s.lead_spread, s.lost_shipments, s.report_noise]
    return any([*sources, spread.supplier, spread.region, spread.subregion])


def _delayed(supply: Array, periods: int) -> Array:
    return np.vstack([np.zeros((periods, supply.shape[1])), supply])[: len(supply)]


def _beta_shocks(surprises: Surprises, shape: tuple[int, ...], seed: Seed) -> Array:
    factors = np.exp(surprises.beta_noise * stream(seed, "betas").normal(size=shape))
    regions = shape[1]
    hit = stream(seed, "variant").permutation(regions) < np.ceil(surprises.variant_share * regions)
    factors[surprises.variant_period :, hit] *= 1 + surprises.variant_increase
    return np.asarray(factors)


def _delivered(surprises: Surprises, suppliers: tuple[str, ...], periods: int) -> Array:
    """The share of each announced delivery that is made."""
    short = np.full(periods, surprises.supply_shortfall, dtype=float)
    short[surprises.outage_start : surprises.outage_start + surprises.outage_periods] = 1
    hit = [surprises.supplier in (None, name) for name in suppliers]
    return np.asarray(1 - np.outer(short, hit))
