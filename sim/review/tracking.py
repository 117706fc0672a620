"""Builds an observation from the records as of a review and the inventory.

Nothing here holds the truth, so a live campaign is observed by the same code as a simulated one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.counting.tally import Tally
from foredose.scenarios.groups import Groups
from foredose.scenarios.network import Network
from foredose.scenarios.products import ProductRecords
from foredose.scenarios.settings import Rules
from foredose.sim.disease.calibration import Course, Tracer, invert
from foredose.sim.disease.contacts import Contacts
from foredose.sim.disease.epidemic import Epidemic, State, frozen
from foredose.sim.disease.recorded import Recorded
from foredose.sim.review.observation import History, Observation
from foredose.sim.supply.demand import Demand
from foredose.sim.supply.inventory import Inventory


@dataclass(frozen=True, eq=False)
class Distortions:
    """How a simulated campaign's epidemic and reports differ from the scenario's records.

    The arrays cover the whole campaign, but a review reads only the rows of past periods.
    """

    recorded_rules: Rules  # without what-ifs; the records are calibrated under this
    beta_factors: Array  # period, region: what-ifs and shocks, which multiply the calibrated betas
    contacts: Contacts  # behaviour and travel
    report_error: Array | None = None  # period, region: reported infections over true ones
    report_delay: int = 0  # periods by which reports are late


class _Fitted(NamedTuple):
    """What follows from one tally, whatever a run's distortions and doses."""

    recorded: Recorded  # its counts
    course: Course  # the epidemic that reproduces its cases, from its second period on
    history: History  # that epidemic, as a forecaster would be shown it


@lru_cache(maxsize=1)
def _fits(rules: str, recorded_rules: str, groups: Groups) -> WeakKeyDictionary[Tally, _Fitted]:
    """Where to keep the calibrations under these inputs, which a condition's replications share."""
    return WeakKeyDictionary()


class Observer:
    """Makes each review's observation, from what was known in advance and what is known by then.

    `announced` doses and their `prices` are by period and supplier. An observer remembers its work
    on each tally, so the policies of one run should share one.
    """

    def __init__(
        self,
        rules: Rules,
        network: Network,
        announced: Array,
        prices: Array,
        distortions: Distortions | None = None,
        products: ProductRecords | None = None,
    ) -> None:
        self._rules, self._network, self._products = rules, network, products
        self._announced, self._prices = announced, prices
        self._distortions = distortions or Distortions(
            rules, np.ones((rules.total_periods, 1)), Contacts(network.groups)
        )
        recorded_rules = self._distortions.recorded_rules
        epidemic, people = Epidemic.of(rules), network.groups
        self._calibration = Tracer(Epidemic.of(recorded_rules).unscreened(), people, fit=True)
        self._under_recorded_doses = Tracer(epidemic.unscreened(), people)
        self._under_own_doses = Tracer(epidemic, people)
        self._fits = _fits(rules.model_dump_json(), recorded_rules.model_dump_json(), people)
        self._histories: dict[tuple[Tally, bytes | None], History] = {}  # by tally and own doses

    def observe(self, tallies: Sequence[Tally], inventory: Inventory) -> Observation:
        """The observation at the inventory's review.

        The last of `tallies` holds the records as of this review. Any before it are the earlier
        reviews'. The state is that of the epidemic under the records' betas and the inventory's
        doses. Under behaviour or travel the betas depend on those doses, and so does the history.
        """
        tally = tallies[-1]
        if tally.period != inventory.period:
            raise ValueError(
                f"The last tally is of period {tally.period}, but the inventory is of period "
                f"{inventory.period}."
            )
        given = inventory.products.dosing if inventory.products else inventory.group_given
        run = self._campaign(tally, self._under_own_doses, given)
        before_start = tally.cases[: -tally.first] * self._rules.disease.underreporting
        demand = self._demand(run.states[0], inventory.subregion_given)
        eligible = self._network.groups.eligible(self._rules.date(inventory.period))
        waiting = demand.waiting(inventory.still_willing, run.states[-1].undosed, eligible)
        own_doses = None if self._distortions.contacts.are_plain else given
        return Observation(
            **{field.name: getattr(inventory, field.name) for field in fields(Inventory)},
            rules=self._rules,
            network=self._network,
            history=self.history(tallies, own_doses),
            group_state=run.states[-1],
            infections=np.vstack([before_start, run.infections]),
            subregion_dosed=demand.dosed,
            subregion_waiting=waiting.subregions,
            group_waiting=waiting.groups,
            announced=self._announced,
            prices=self._prices,
        )

    def history(self, tallies: Sequence[Tally], given: Array | None = None) -> History:
        """The epidemic as of the last of `tallies`, which must be one period apart.

        Its betas are those that a campaign with the doses `given`, by period, region and group, has
        met. Its infections and states are those betas' under the recorded doses, which are also the
        default of `given`. So a forecaster does not take a policy's own effect for a trend.
        """
        histories = []
        for tally in tallies:
            so_far = None if given is None or tally.period <= 0 else given[: tally.period]
            key = tally, None if so_far is None else so_far.tobytes()
            if key not in self._histories:
                self._histories[key] = self._history(tally, so_far)
            histories.append(self._histories[key])
        return replace(histories[-1], earlier_reviews=tuple(histories[:-1]))

    def _history(self, tally: Tally, given: Array | None) -> History:
        """One review's history: as calibrated before the start, and with distortions after it."""
        fitted, now = self._fit(tally), tally.period
        if now <= 0:
            return fitted.history
        recorded, course = fitted.recorded.doses[-now:], fitted.course
        if given is None:
            run = self._campaign(tally, self._under_recorded_doses, recorded)
        else:
            own = self._campaign(tally, self._under_own_doses, given)
            run = self._under_recorded_doses.trace(own.states[0], own.betas, recorded)
        return replace(
            fitted.history,
            betas=np.vstack([course.betas[:-now], run.betas]),
            infections=np.vstack([course.infections[:-now], run.infections]),
            group_states=(*course.states[:-now], *run.states[1:]),
        )

    def _fit(self, tally: Tally) -> _Fitted:
        if tally not in self._fits:
            recorded = Recorded.of(tally, self._rules, self._network.groups, self._products)
            course = self._calibration.trace(*recorded[:3])
            history = History(
                period=tally.period,
                rules=self._rules,
                regions=self._network.regions,
                population=self._network.population,
                coordinates=self._network.coordinates,
                betas=course.betas,
                infections=course.infections,
                groups=self._network.groups,
                group_states=course.states,
            )
            self._fits[tally] = _Fitted(recorded, course, history)
        return self._fits[tally]

    def _campaign(self, tally: Tally, tracer: Tracer, doses: Array) -> Course:
        """The epidemic since the start under these doses, as its case reports show it.

        Behaviour and travel are measured against this tally's epidemic, as the final one rests on
        later rows.
        """
        calibrated, distortions, now = self._fit(tally).course, self._distortions, tally.period
        before_start = len(calibrated.betas) - now
        betas = calibrated.betas[before_start:] * distortions.beta_factors[:now]
        recorded = calibrated.states[before_start:]
        if distortions.contacts.are_plain:
            run = tracer.trace(recorded[0], betas, doses)
        else:
            run = distortions.contacts.run(tracer.epidemic, recorded, betas, doses)
        if distortions.report_error is None and not distortions.report_delay:
            return run

        # Periods not yet reported repeat the last known beta.
        epidemic, start, people = tracer.epidemic, run.states[0], tracer.people
        reported_periods = max(now - distortions.report_delay, 0)
        error = (
            1 if distortions.report_error is None else distortions.report_error[:reported_periods]
        )
        reported = run.infections[:reported_periods] * error
        betas, _ = invert(epidemic, start, reported, doses[:reported_periods], people)
        last = np.vstack([np.ones(betas.shape[1]), calibrated.betas[:before_start], betas])[-1]
        betas = np.vstack([betas, np.tile(last, (now - reported_periods, 1))])
        states, infections = epidemic.run(start, betas, doses, people)
        return Course(betas, infections.by_region, tuple(map(frozen, states)))

    def _demand(self, start: State, subregion_given: Array) -> Demand:
        """The count of people dosed, after these doses by past period and sub-region."""
        demand = Demand(self._network, start.undosed, self._under_own_doses.epidemic.turnover)
        for given in subregion_given:
            demand.give(given)
            demand.close_period()
        return demand
