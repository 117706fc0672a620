"""The look-ahead master, then the sub-problem. Only the plan's first period is carried out."""

from dataclasses import dataclass, field, replace

import numpy as np

from foredose.optimizer.backends import SolveError
from foredose.optimizer.lookahead import LookAhead, solve_lookahead
from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.hedging import condense, earned_trust, pull_of
from foredose.policy.problems import lookahead_problem, may_open, planning_horizon
from foredose.policy.routing import Router
from foredose.policy.rules import top_up
from foredose.scenarios.arrays import Array
from foredose.sim.centers import must_open, with_centers
from foredose.sim.observation import Observation, Orders


@dataclass
class Proactive:
    """Plans on the central forecast. Each solve starts from what is left of the last plan."""

    forecaster: SharedForecaster
    router: Router
    plan: Array | None = field(default=None, init=False)

    def problem(self, observation: Observation, forecast: Forecast) -> LookAhead:
        return lookahead_problem(
            observation, forecast.central[None, : planning_horizon(observation)]
        )

    def decide(self, observation: Observation) -> Orders:
        forecast = self.forecaster.forecast(observation.history, observation.periods_left)
        opened = must_open(observation, may_open(observation, forecast.central[0]))
        observation = with_centers(observation, opened)
        problem, notes = self.problem(observation, forecast), []
        try:
            self.plan = solve_lookahead(problem, self._guess(observation, len(problem.supply)))
        except SolveError as error:
            notes.append(f"look-ahead master: {error}; shared pro rata instead")
            self.plan = np.zeros_like(problem.committed)
        # Doses that the plan has no use for still go out: people want them, scored or not.
        kept = 1 - observation.rules.logistics.wastage
        doses, spare = self.plan[0] / kept, problem.spare(self.plan) / kept
        doses = top_up(observation, doses, spare, observation.population)
        return self.router.orders(observation, doses, opened, notes)

    def _guess(self, observation: Observation, periods: int) -> Array | None:
        if self.plan is None or observation.period == 0 or not self.plan[1:].any():
            return None
        return np.pad(self.plan[1:], ((0, periods), (0, 0)))[:periods]


class Hedged(Proactive):
    """Plans on many paths, and departs from pro rata only as far as the forecaster has earned."""

    def problem(self, observation: Observation, forecast: Forecast) -> LookAhead:
        planning = observation.rules.planning
        paths = forecast.paths[:, : planning_horizon(observation)]
        problem = lookahead_problem(observation, condense(observation, paths))
        trust = planning.trust
        if trust is None:
            trust = earned_trust(self.forecaster, observation.history)
        return replace(problem, pull=pull_of(trust), risk=planning.risk, tail=planning.tail)
