"""`blend`: the regions' levels halfway between those of `sarima-level` and of `pooled`."""

from dataclasses import dataclass

from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.forecasters.incidence import (
    betas_for,
    from_levels,
    incidence_under,
    national,
    to_levels,
    without_campaign,
)
from foredose.policy.forecasters.pooled import Pooled
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.sim.review.observation import History

SHARE = 0.5  # the weight of the second member's levels


@dataclass(frozen=True)
class Blend:
    """Takes its national path and its scatter from `base`.

    A mean of log betas would let one member's runaway growth in a small region compound. A level is
    a share of the national epidemic, and so is bounded.
    """

    base: SharedForecaster  # one member
    other: Pooled  # the other, of which only the central path is used

    def forecast(self, history: History, horizon: int) -> Forecast:
        """Betas for the next `horizon` periods. Where `other` fell back, `base` stands alone."""
        history = without_campaign(history)
        base, other = self.base.forecast(history, horizon), self.other.forecast(history, horizon)
        if other.fallbacks:
            why = f"{self.base.name} alone, as the history is short"
            fallbacks = dict.fromkeys(history.regions, why) | base.fallbacks
            return Forecast(base.central, base.paths, fallbacks)
        people = history.population
        central, paths, second = (
            incidence_under(history, betas) for betas in (base.central, base.paths, other.central)
        )
        shift = SHARE * (to_levels(second, people) - to_levels(central, people))
        blended = (
            from_levels(to_levels(own, people) + shift, national(own, people), people)
            for own in (central, paths)
        )
        central, paths = (betas_for(history, incidence) for incidence in blended)
        return Forecast(central, paths, base.fallbacks)
