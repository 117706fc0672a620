"""An equal blend of forecasters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.sim.observation import History

NARROW = 0.92  # a blend errs less than its members do, as their errors partly cancel


@dataclass(frozen=True)
class Ensemble:
    """Centred on the members' mean log beta. Each member lends its scatter to a share of the paths.

    Averaging paths from different members would cancel their shocks, and narrow far too much.
    """

    members: Sequence[SharedForecaster]

    def forecast(self, history: History, horizon: int) -> Forecast:
        forecasts = [member.forecast(history, horizon) for member in self.members]
        central = np.exp(np.mean([np.log(forecast.central) for forecast in forecasts], axis=0))
        scatter = [(f.paths / f.central)[: len(f.paths) // len(forecasts)] for f in forecasts]
        fallbacks = {
            region: f"{member.name} fell back to {why}"
            for member, forecast in zip(self.members, forecasts, strict=True)
            for region, why in forecast.fallbacks.items()
        }
        return Forecast(central, central * np.concatenate(scatter) ** NARROW, fallbacks)
