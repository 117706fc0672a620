"""An equal blend of forecasters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.sim.review.observation import History

# scales the log scatter: a blend errs less than its members, whose errors partly cancel
NARROW = 0.92


@dataclass(frozen=True)
class Ensemble:
    """Forecasts the mean of its members' log betas.

    Each member gives an equal share of the paths, moved to that centre. Averaging paths from
    different members would cancel their shocks, and make the intervals far too narrow.
    """

    members: Sequence[SharedForecaster]  # the forecasters to blend

    def forecast(self, history: History, horizon: int) -> Forecast:
        """The blended forecast of the next `horizon` periods."""
        forecasts = [member.forecast(history, horizon) for member in self.members]
        central = np.exp(np.mean([np.log(forecast.central) for forecast in forecasts], axis=0))
        scatter = [
            (one.paths / one.central)[: len(one.paths) // len(forecasts)] for one in forecasts
        ]
        fallbacks = {
            region: f"{member.name} fell back to {why}"
            for member, forecast in zip(self.members, forecasts, strict=True)
            for region, why in forecast.fallbacks.items()
        }
        return Forecast(central, central * np.concatenate(scatter) ** NARROW, fallbacks)
