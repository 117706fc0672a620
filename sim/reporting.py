"""The epidemic as it is known from case reports, which may be late or wrong."""

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.sim.calibration import invert
from foredose.sim.epidemic import Epidemic, State
from foredose.sim.ledger import Ledger
from foredose.sim.observation import History, frozen
from foredose.sim.truth import Truth


class Reports:
    def __init__(self, truth: Truth) -> None:
        self._truth = truth
        self._epidemic = Epidemic.of(truth.rules)
        self._unscreened = self._epidemic.unscreened()
        self._exact = not (truth.surprises.report_noise or truth.surprises.report_delay_periods)
        states, self._infections = self._unscreened.run(
            truth.initial, truth.betas, truth.recorded_doses, truth.network.population
        )
        self._frozen = [frozen(state) for state in [*truth.past_states, *states[1:]]]

    def history(self, period: int) -> History:
        """The recorded epidemic up to a period."""
        truth, past = self._truth, len(self._truth.past_states)
        betas, infections = truth.betas[:period], self._infections[:period]
        states = self._frozen[: past + period]
        if not self._exact:
            doses = truth.recorded_doses[:period]
            betas, infections, known = self._as_reported(self._unscreened, infections, doses)
            states = [*states[:past], *map(frozen, known[1:])]
        return History(
            period=period,
            rules=truth.rules,
            regions=truth.network.regions,
            population=truth.network.population,
            coordinates=truth.network.coordinates,
            betas=np.vstack([truth.past_betas, betas]),
            infections=np.vstack([truth.past_infections[1:], infections]),
            states=tuple(states),
        )

    def of_run(self, ledger: Ledger, period: int) -> tuple[State, Array]:
        """The state and the past infections of the epidemic that a policy is steering."""
        state, infections = ledger.states[period], ledger.infections[:period]
        if not self._exact:
            _, infections, known = self._as_reported(
                self._epidemic, infections, ledger.given[:period]
            )
            state = known[-1]
        return frozen(state), np.vstack([self._truth.past_infections, infections])

    def _as_reported(
        self, epidemic: Epidemic, infections: Array, doses: Array
    ) -> tuple[Array, Array, list[State]]:
        """Betas, infections and states. Periods not yet reported repeat the last known beta."""
        truth, population = self._truth, self._truth.network.population
        known = max(len(infections) - truth.surprises.report_delay_periods, 0)
        reported = infections[:known] * truth.report_error[:known]
        betas, _ = invert(epidemic, truth.initial, reported, doses[:known], population)
        last = np.vstack([np.ones_like(population), truth.past_betas, betas])[-1]
        betas = np.vstack([betas, np.tile(last, (len(infections) - known, 1))])
        states, estimated = epidemic.run(truth.initial, betas, doses, population)
        return betas, estimated, states
