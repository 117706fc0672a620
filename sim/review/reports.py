"""What the reviews of a simulated campaign are told."""

from dataclasses import replace
from functools import lru_cache
from typing import Literal
from weakref import WeakKeyDictionary

from foredose.scenarios.counting.tally import REVIEWS_BEFORE_START, Tally
from foredose.scenarios.records import Records
from foredose.sim.review.observation import History, Observation
from foredose.sim.review.tracking import Distortions, Observer
from foredose.sim.supply.inventory import Inventory
from foredose.sim.truth import Truth

View = Literal["as-of", "revised", "exact"]

# The policies of a run share one observer for each view, so that each review is calibrated once.
# An entry is dropped when its truth is.
_PREPARED: WeakKeyDictionary[Truth, dict[View, tuple[Observer, list[Tally]]]] = WeakKeyDictionary()


class Reports:
    """What each review of a run is told about the epidemic, in one of three views.

    - "as-of": from the rows dated before the review, with the run's report noise and delay. Only
      this view is free of the future.
    - "revised": the past as all the rows show it, with the same noise and delay.
    - "exact": the true past.

    A planner's copy of the truth (`Truth.is_imagined`) has betas that no dated rows stand behind,
    so there "as-of" is the same as "revised".
    """

    def __init__(self, truth: Truth, view: View = "as-of") -> None:
        views = _PREPARED.setdefault(truth, {})
        if view not in views:
            views[view] = _observer(truth, view), _tallies(truth, view)
        self._observer, self._tallies = views[view]

    def observe(self, inventory: Inventory) -> Observation:
        """The observation at the inventory's review. An observation can serve as the inventory."""
        return self._observer.observe(self._up_to(inventory.period), inventory)

    def history(self, period: int) -> History:
        """The epidemic under the recorded doses, as forecasters are shown it at a review."""
        return self._observer.history(self._up_to(period))

    def _up_to(self, period: int) -> list[Tally]:
        return [tally for tally in self._tallies if tally.period <= period]


def _tallies(truth: Truth, view: View) -> list[Tally]:
    """The tally that this view shows at each review, oldest first."""
    as_of = view == "as-of" and not truth.is_imagined
    return _tallies_of(truth.source.scenario.records, as_of)


@lru_cache(maxsize=2)  # observers know a tally that they have calibrated by its identity
def _tallies_of(records: Records, as_of: bool) -> list[Tally]:
    if as_of:
        return records.at_reviews()
    final = records.final
    first = max(final.first + 1, -REVIEWS_BEFORE_START)
    return [final.until(period) for period in range(first, final.period)]


def _observer(truth: Truth, view: View) -> Observer:
    """The observer that applies the run's what-ifs and shocks, and this view's report errors."""
    source, surprises = truth.source, truth.surprises
    factors = source.beta_factors
    if truth.is_imagined:
        factors = factors * (truth.betas / source.betas)
    distortions = Distortions(source.scenario.settings.rules(), factors, truth.contacts)
    if view != "exact":
        error = truth.report_error if surprises.report_noise else None
        delay = surprises.report_delay_periods
        distortions = replace(distortions, report_error=error, report_delay=delay)
    products = source.scenario.records.products
    return Observer(
        truth.rules, truth.network, truth.announced, truth.prices, distortions, products
    )
