"""Checks a forecaster's answers and remembers them, so that several policies can share them."""

import hashlib
from dataclasses import dataclass, field

from foredose.policy.forecasters.fallible import Fallible
from foredose.policy.forecasters.forecast import Forecast, Forecaster
from foredose.scenarios.notes import InputError
from foredose.sim.review.observation import History


@dataclass
class SharedForecaster:
    """Wraps a forecaster, so that it is asked only once about each history."""

    name: str  # for tables and messages
    inner: Forecaster  # the forecaster that does the work
    by_period: dict[int, Forecast] = field(default_factory=dict)  # the first made for each period
    _known: dict[tuple[int, bytes], Forecast] = field(default_factory=dict)  # by period and betas

    def forecast(self, history: History, horizon: int) -> Forecast:
        """The forecast of the next `horizon` periods, cut from a longer one if that is known."""
        key = history.period, hashlib.sha256(history.betas.tobytes()).digest()
        if key not in self._known or len(self._known[key].central) < horizon:
            self._known[key] = self._checked(history, horizon)
            self.by_period.setdefault(history.period, self._known[key])
        known = self._known[key]
        if len(known.central) == horizon:
            return known
        return Forecast(known.central[:horizon], known.paths[:, :horizon], known.fallbacks)

    def only_forecast(self, history: History, horizon: int) -> Forecast:
        """The same where no other will be asked for, so that to fail once is to fail always."""
        forecast = self.forecast(history, horizon)
        if isinstance(self.inner, Fallible):
            self.inner.require_success()
        return forecast

    def _checked(self, history: History, horizon: int) -> Forecast:
        answer = self.inner.forecast(history, horizon)
        forecast = answer if isinstance(answer, Forecast) else Forecast(answer)
        if forecast.central.shape != (horizon, len(history.regions)):
            raise InputError(
                f"The forecaster '{self.name}' was asked for {horizon} periods of "
                f"{len(history.regions)} regions, and returned the shape {forecast.central.shape}."
            )
        return forecast
