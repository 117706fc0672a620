"""Builds an observation from the records as of a review and the inventory.

Nothing here holds the truth, so a live campaign is observed by the same code as a simulated one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from foredose.scenarios.arrays import Array, spread
from foredose.scenarios.counting.tally import Tally
from foredose.scenarios.network import Network
from foredose.scenarios.settings import Disease, Rules
from foredose.sim.calibration import Course, Tracer, first_state, invert
from foredose.sim.epidemic import Epidemic, State
from foredose.sim.inventory import Inventory
from foredose.sim.observation import History, Observation, frozen


@dataclass(frozen=True, eq=False)
class Distortions:
    """How a simulated campaign departs from its records. A review reads only the past rows."""

    recorded_disease: Disease  # without what-ifs, as the records are calibrated under it
    beta_factors: Array  # period, region: what-ifs and shocks
    report_error: Array | None = None  # period, region: reported over true infections
    report_delay: int = 0  # periods


class Observer:
    """Holds what is known in advance. `announced` and `prices` are by period and supplier.

    It remembers its work on each tally, so the policies of one run should share an observer.
    """

    def __init__(
        self,
        rules: Rules,
        network: Network,
        announced: Array,
        prices: Array,
        distortions: Distortions | None = None,
    ) -> None:
        self._rules, self._network = rules, network
        self._announced, self._prices = announced, prices
        self._distortions = distortions or Distortions(rules.disease, np.ones((rules.periods, 1)))
        recorded_rules = rules.model_copy(update={"disease": self._distortions.recorded_disease})
        epidemic, population = Epidemic.of(rules), network.population
        self._calibration = Tracer(Epidemic.of(recorded_rules).unscreened(), population, fit=True)
        self._recorded = Tracer(epidemic.unscreened(), population)
        self._steered = Tracer(epidemic, population)
        self._courses: dict[Tally, Course] = {}
        self._histories: dict[Tally, History] = {}

    def observe(self, tallies: Sequence[Tally], inventory: Inventory) -> Observation:
        """`tallies` ends with the records as of this review, and may begin with earlier reviews'.

        The state is that of the epidemic under the records' betas and the inventory's doses.
        """
        tally = tallies[-1]
        if tally.period != inventory.period:
            raise ValueError(f"A tally of period {tally.period} cannot serve {inventory.period}.")
        run = self._campaign(tally, self._steered, inventory.given)
        before_start = tally.cases[: -tally.first] * self._rules.disease.underreporting
        dosed = self._dosed(run.states[0], inventory.subregion_given)
        return Observation(
            **{field.name: getattr(inventory, field.name) for field in fields(Inventory)},
            rules=self._rules,
            network=self._network,
            history=self.history(tallies),
            state=run.states[-1],
            infections=np.vstack([before_start, run.infections]),
            subregion_dosed=dosed,
            subregion_waiting=self._waiting(dosed, run.states[-1], inventory.still_willing),
            announced=self._announced,
            prices=self._prices,
        )

    def history(self, tallies: Sequence[Tally]) -> History:
        """The recorded epidemic by the last of `tallies`, which are one period apart."""
        for tally in tallies:
            if tally not in self._histories:
                self._histories[tally] = self._history(tally)
        *earlier, latest = (self._histories[tally] for tally in tallies)
        return replace(latest, earlier_reviews=tuple(earlier))

    def _history(self, tally: Tally) -> History:
        course = self._calibrated(tally)
        betas, infections, states = course.betas, course.infections, course.states
        if tally.period > 0:
            run = self._campaign(tally, self._recorded, tally.doses[-tally.period :])
            betas = np.vstack([betas[: -tally.period], run.betas])
            infections = np.vstack([infections[: -tally.period], run.infections])
            states = (*states[: -tally.period], *run.states[1:])
        return History(
            period=tally.period,
            rules=self._rules,
            regions=self._network.regions,
            population=self._network.population,
            coordinates=self._network.coordinates,
            betas=betas,
            infections=infections,
            states=states,
        )

    def _calibrated(self, tally: Tally) -> Course:
        if tally not in self._courses:
            tracer, factor = self._calibration, self._rules.disease.underreporting
            start = first_state(tally, factor, tracer.epidemic, tracer.population)
            self._courses[tally] = tracer.trace(start, tally.cases[1:] * factor, tally.doses[1:])
        return self._courses[tally]

    def _campaign(self, tally: Tally, tracer: Tracer, doses: Array) -> Course:
        """The epidemic since the start under these doses, as its case reports show it."""
        calibrated, distortions, now = self._calibrated(tally), self._distortions, tally.period
        past = len(calibrated.betas) - now
        betas = calibrated.betas[past:] * distortions.beta_factors[:now]
        run = tracer.trace(calibrated.states[past], betas, doses)
        if distortions.report_error is None and not distortions.report_delay:
            return run

        # Periods not yet reported repeat the last known beta.
        epidemic, start, population = tracer.epidemic, run.states[0], tracer.population
        known = max(now - distortions.report_delay, 0)
        error = 1 if distortions.report_error is None else distortions.report_error[:known]
        reported = run.infections[:known] * error
        betas, _ = invert(epidemic, start, reported, doses[:known], population)
        last = np.vstack([np.ones_like(population), calibrated.betas[:past], betas])[-1]
        betas = np.vstack([betas, np.tile(last, (now - known, 1))])
        states, infections = epidemic.run(start, betas, doses, population)
        return Course(betas, infections, tuple(map(frozen, states)))

    def _dosed(self, start: State, subregion_given: Array) -> Array:
        """People dosed by sub-region. Doses before the start are shared among the willing."""
        network = self._network
        willing = network.subregion_population * network.willing
        dosed = spread(network.population - start.undosed, willing, network.subregion_region)
        for given in subregion_given:
            dosed = (dosed + given) * (1 - self._steered.epidemic.turnover)
        return dosed

    def _waiting(self, dosed: Array, state: State, still_willing: float) -> Array:
        """People willing and not yet dosed, by sub-region, within each region's undosed."""
        network = self._network
        willing = network.willing * network.subregion_population * still_willing
        unserved = np.maximum(willing - dosed, 0)
        most = np.clip(state.undosed, 0, network.by_region(unserved))
        return spread(most, unserved, network.subregion_region)
