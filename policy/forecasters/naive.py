"""The baseline: beta stays where it was, give or take a random walk."""

from dataclasses import dataclass

import numpy as np

from foredose.policy.forecasters.forecast import (
    Forecast,
    common_share,
    from_logs,
    log_betas,
    robust_spread,
    shocks,
    steady_level,
)
from foredose.scenarios.arrays import Array
from foredose.sim.chance import Seed
from foredose.sim.review.observation import History

WINDOW = 26  # the last periods, from which the size of the walk's steps is measured


def last_known(history: History) -> Array:
    """Each region's latest log beta that rests on enough cases."""
    logs = np.vstack([np.full(len(history.regions), steady_level(history)), log_betas(history)])
    latest = len(logs) - 1 - np.argmax(~np.isnan(logs[::-1]), axis=0)
    return np.asarray(logs[latest, np.arange(logs.shape[1])])


@dataclass(frozen=True)
class Naive:
    """Repeats each region's last beta. Its paths are random walks in log beta."""

    seed: Seed = 0  # of the paths

    def forecast(self, history: History, horizon: int) -> Forecast:
        """The forecast of the next `horizon` periods."""
        steps = np.diff(log_betas(history), axis=0)[-WINDOW:]
        spread = np.array([robust_spread(column) for column in steps.T])
        walk = shocks(history, self.seed, "naive", horizon, common_share(steps)).cumsum(axis=1)
        central = np.tile(last_known(history), (horizon, 1))
        return from_logs(history, central, central + spread * walk)
