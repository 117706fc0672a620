"""Checks a forecaster's answers and remembers them, so that several policies pay for one."""

import hashlib
from dataclasses import dataclass, field

from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.protocols import Forecaster
from foredose.scenarios.notes import InputError
from foredose.sim.observation import History


@dataclass
class SharedForecaster:
    name: str
    inner: Forecaster
    by_period: dict[int, Forecast] = field(default_factory=dict)  # the first made for each period
    _known: dict[tuple[int, bytes], Forecast] = field(default_factory=dict)

    def forecast(self, history: History, horizon: int) -> Forecast:
        key = history.period, hashlib.sha256(history.betas.tobytes()).digest()
        if key not in self._known or len(self._known[key].central) < horizon:
            self._known[key] = self._checked(history, horizon)
            self.by_period.setdefault(history.period, self._known[key])
        known = self._known[key]
        if len(known.central) == horizon:
            return known
        return Forecast(known.central[:horizon], known.paths[:, :horizon], known.fallbacks)

    def _checked(self, history: History, horizon: int) -> Forecast:
        answer = self.inner.forecast(history, horizon)
        forecast = answer if isinstance(answer, Forecast) else Forecast(answer)
        if forecast.central.shape != (horizon, len(history.regions)):
            raise InputError(
                f"The forecaster '{self.name}' was asked for {horizon} periods of "
                f"{len(history.regions)} regions, and returned the shape {forecast.central.shape}."
            )
        return forecast
