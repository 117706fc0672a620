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
from foredose.scenarios.counting.totals import in_rows, latest_known
from foredose.sim.chance import Seed
from foredose.sim.review.observation import History

WINDOW = 26  # the last periods, from which the size of the walk's steps is measured


@dataclass(frozen=True)
class Naive:
    """Repeats each region's last beta. Its paths are random walks in log beta."""

    seed: Seed = 0  # of the paths

    def forecast(self, history: History, horizon: int) -> Forecast:
        """The forecast of the next `horizon` periods."""
        logs = log_betas(history)
        steps = np.diff(logs, axis=0)[-WINDOW:]
        spread = np.array([robust_spread(column) for column in steps.T])
        walk = shocks(history, self.seed, "naive", horizon, common_share(steps)).cumsum(axis=1)
        # Each region's latest log beta that rests on enough cases, or else the steady level.
        logs = np.vstack([np.full(len(history.regions), steady_level(history)), logs])
        central = np.tile(in_rows(logs, latest_known(~np.isnan(logs))[-1]), (horizon, 1))
        return from_logs(history, central, central + spread * walk)
