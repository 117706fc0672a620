"""Keeps a run going when a user's forecaster fails for one region or one date."""

from dataclasses import dataclass

import numpy as np

from foredose.policy.forecasters.forecast import Forecast, Forecaster, UnusableBetas, usable
from foredose.policy.forecasters.naive import Naive
from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError
from foredose.sim.review.observation import History


@dataclass
class Fallible:
    """A user's forecaster, with `naive` standing in, on record, wherever it fails.

    If it has not worked once by the campaign's last review, that is an error.
    """

    name: str  # for messages
    inner: Forecaster  # the user's
    has_worked: bool = False  # for any region, on any date
    first_failure: str = ""  # its date and cause

    def forecast(self, history: History, horizon: int) -> Forecast | Array:
        """Betas for the next `horizon` periods. `fallbacks` gives the date and cause of any gap."""
        try:
            answer = self.inner.forecast(history, horizon)
            forecast = answer if isinstance(answer, Forecast) else Forecast(answer)
        except Exception as error:  # anything at all can go wrong in a user's code
            forecast = self._patched(history, horizon, error)
        else:
            self.has_worked = True
        if history.period == history.rules.periods - 1:
            self.require_success()
        return forecast

    def require_success(self) -> None:
        """Raise `InputError` if every forecast so far has failed for every region."""
        if self.first_failure and not self.has_worked:
            raise InputError(f"The forecaster '{self.name}' always fails. {self.first_failure}.")

    def _patched(self, history: History, horizon: int, error: Exception) -> Forecast:
        naive, regions = Naive().forecast(history, horizon), history.regions
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        central, paths = naive.central, naive.paths
        sound: Array = np.zeros(len(regions), dtype=bool)  # the regions whose forecast can be used
        fallbacks: dict[str, str] = {}
        found = error if isinstance(error, UnusableBetas) else error.__cause__
        if isinstance(found, UnusableBetas) and found.central.shape == central.shape:
            cause, fallbacks = "a beta is negative or not a number", dict(found.fallbacks)
            sound = np.asarray(usable(np.vstack([found.central, *found.paths])).all(axis=0))
        if isinstance(found, UnusableBetas) and sound.any():
            stand_in = central if len(found.paths) == 1 else np.resize(paths, found.paths.shape)
            central = np.where(sound, found.central, central)
            paths, self.has_worked = np.where(sound, found.paths, stand_in), True
        cause = cause.rstrip(".")
        self.first_failure = self.first_failure or f"On {history.date}: {cause}"
        for region in np.array(regions)[~sound].tolist():
            where = f" for {region}" if sound.any() else ""
            fallbacks[region] = f"naive, as it failed{where} on {history.date}: {cause}"
        return Forecast(central, paths, fallbacks)
