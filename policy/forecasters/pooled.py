"""One model for all regions: log beta is a national part plus each region's deviation from it.

Both parts carry momentum and both lean against incidence, as when people take more care where and
when there are more cases. Paths run the epidemic step, so that this feedback acts along them. All
coefficients are fitted anew on the history at each forecast.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from foredose.policy.forecasters.forecast import (
    LOG_LIMIT,
    PATHS,
    Forecast,
    clip_outliers,
    from_logs,
    log_betas,
    mirrored,
    robust_spread,
    steady_level,
)
from foredose.policy.forecasters.naive import Naive
from foredose.scenarios.arrays import Array, ratio
from foredose.sim.chance import Seed, stream
from foredose.sim.epidemic import Epidemic, State
from foredose.sim.observation import History

SHORTEST = 3  # periods to fit on
TAKE_OFF = 3  # periods of a region's first leap from no cases, which are not fitted
NEIGHBOURS = 5
HALF_LIFE = 26  # periods, of an observation's weight in the coefficients
SPREAD_HALF_LIFE = 8  # and in the regions' spreads
USUAL_HALF_LIFE = 5  # and in the level of incidence that a place has got used to
PRIOR_MOMENTUM = 0.5
RIDGE = 0.3
POOLED_SPREAD = 8  # the pooled variance counts as this many periods in a region's own
WIDEN = 1.1  # errors out of sample exceed the residuals


@dataclass(frozen=True)
class Pooled:
    seed: Seed = 0

    def forecast(self, history: History, horizon: int) -> Forecast:
        model = _Model(history)
        memories, usable = model.remember()
        if len(usable) < SHORTEST:
            naive, why = (
                Naive(self.seed).forecast(history, horizon),
                "naive, as the history is short",
            )
            return Forecast(naive.central, naive.paths, dict.fromkeys(history.regions, why))
        rng = stream(self.seed, "pooled", len(history.betas))
        logs = model.simulate(model.fit(memories, usable), memories[-1], horizon, rng)
        return from_logs(history, logs[0], logs[1:])


class _Memory(NamedTuple):
    """What the next period's beta depends on. The last axis is the region, or of length 1."""

    national: Array  # the nation's log reproduction number
    deviation: Array  # each region's log beta less the nation's
    incidence: Array  # log, per person
    usual: Array  # a moving average of `incidence`
    at_risk: Array  # log share


class _Fit(NamedTuple):
    national: Array
    national_spread: float
    regional: Array
    regional_spread: Array
    patterns: Array  # past residuals, scaled so that random mixes of them have unit variance


class _Model:
    def __init__(self, history: History) -> None:
        self.history, self.epidemic = history, Epidemic.of(history.rules)
        self.weights = np.sqrt(history.population) / np.sqrt(history.population).sum()
        self.neighbours = _neighbours(history.coordinates)

    def mean(self, values: Array) -> Array:
        return np.asarray(values @ self.weights)[..., None]

    def offset(self, memory: _Memory) -> Array:
        """From a log reproduction number to a log beta."""
        return steady_level(self.history) - self.mean(memory.at_risk)

    def after(
        self, usual: Array | None, national: Array, deviation: Array, state: State
    ) -> _Memory:
        population = self.history.population
        incidence = np.log(np.maximum(state.infectious / population, 1e-9))
        at_risk = np.log(np.maximum(self.epidemic.at_risk(state) / population, 1e-6))
        kept = 0.5 ** (1 / USUAL_HALF_LIFE)
        usual = incidence if usual is None else kept * usual + (1 - kept) * incidence
        return _Memory(national, deviation, incidence, usual, at_risk)

    def national_terms(self, memory: _Memory) -> Array:
        return np.concatenate(
            [memory.national, self.mean(memory.incidence - memory.usual)], axis=-1
        )

    def regional_terms(self, memory: _Memory) -> Array:
        own = memory.incidence, memory.incidence - memory.usual, memory.at_risk
        level, surge, at_risk = (values - self.mean(values) for values in own)
        terms = [memory.deviation, level, surge, at_risk]
        if self.neighbours is not None:
            terms += [values[..., self.neighbours].mean(axis=-1) for values in terms[:2]]
        return np.stack(terms, axis=-1)

    def remember(self) -> tuple[list[_Memory], Array]:
        """The memory after each period, and which regions' betas after the first can be fitted."""
        logs, states = log_betas(self.history), self.history.states
        known = ~np.isnan(logs)
        seen_from_zero = ~known[:1].all(axis=0)
        usable = known & (np.cumsum(known, axis=0) > TAKE_OFF * seen_from_zero)
        under_way = np.flatnonzero(usable @ self.weights > 0.5)
        if not len(under_way):
            return [], usable[:0]
        first = under_way[0]
        logs[usable] = clip_outliers(logs[usable], 4)
        memories = [self.after(None, np.zeros(1), np.zeros(logs.shape[1]), states[first])]
        for log, use, state in zip(logs[first:], usable[first:], states[first + 1 :], strict=True):
            last, deviation = memories[-1], np.zeros(len(log))
            national = last.national * PRIOR_MOMENTUM
            if use.any():
                values = clip_outliers(log[use]) - self.offset(last)
                national = np.average(values, weights=self.weights[use], keepdims=True)
                deviation[use] = values - national
            memories.append(self.after(last.usual, np.clip(national, -2, 2), deviation, state))
        return memories[1:], usable[first + 1 :]

    def fit(self, memories: list[_Memory], usable: Array) -> _Fit:
        before, after = (
            _Memory(*map(np.array, zip(*part, strict=True)))
            for part in (memories[:-1], memories[1:])
        )
        age = np.arange(len(usable))[::-1]
        weight, recent = 0.5 ** (age / HALF_LIFE), 0.5 ** (age / SPREAD_HALF_LIFE)

        terms, outcome = self.national_terms(before), after.national[:, 0]
        national = np.clip(_regress(terms, outcome, weight), [-0.9, -1], [0.95, 0])
        errors = outcome - terms @ national
        # A short record of a calm nation must not promise calm: add one shock of 0.3.
        national_spread = np.sqrt((weight @ errors**2 + 0.3**2) / max(weight.sum() - 2, 1))

        terms = self.regional_terms(before)
        weights = (weight[:, None] * usable).ravel()
        regional = _regress(terms.reshape(len(weights), -1), after.deviation.ravel(), weights)
        errors = (after.deviation - terms @ regional) * usable
        squares, counts = recent @ errors**2, recent @ usable
        pooled = ratio(squares.sum(), counts.sum())
        spread = np.sqrt((squares + POOLED_SPREAD * pooled) / (counts + POOLED_SPREAD))
        patterns = ratio(errors * np.sqrt(recent)[:, None], np.sqrt(squares))
        return _Fit(national, WIDEN * national_spread, regional, WIDEN * spread, patterns)

    def simulate(self, fit: _Fit, memory: _Memory, horizon: int, rng: np.random.Generator) -> Array:
        """Log betas by path, period and region. The first path has no shocks."""
        regions, state, logs = len(self.weights), self.history.states[-1], []
        for _ in range(horizon):
            draws = mirrored(rng.normal(size=(PATHS // 2, 1 + regions + len(fit.patterns))))
            nation, own, mix = np.split(np.pad(draws, ((1, 0), (0, 0))), [1, 1 + regions], axis=1)
            # Half of a regional shock is its own; half repeats how regions have erred together.
            regional = fit.regional_spread * (own + mix @ fit.patterns) / np.sqrt(2)
            national = (self.national_terms(memory) @ fit.national)[..., None]
            national = national + fit.national_spread * nation
            deviation = np.clip(self.regional_terms(memory) @ fit.regional + regional, -2, 2)
            logs.append(np.minimum(national + deviation + self.offset(memory), LOG_LIMIT))
            state, _ = self.epidemic.step(state, np.exp(logs[-1]), 0, self.history.population)
            memory = self.after(memory.usual, national, deviation, state)
        return np.stack(logs, axis=1)


def _regress(terms: Array, outcome: Array, weights: Array) -> Array:
    """Huber regression with a ridge toward some momentum in the first term and none in the rest."""
    prior = np.eye(terms.shape[1])[0] * PRIOR_MOMENTUM
    coefficients, damping = prior, np.ones(len(outcome))
    for _ in range(5):
        weighted = terms.T * (weights * damping)
        normal = weighted @ terms + RIDGE * np.eye(len(prior))
        coefficients = prior + np.linalg.solve(normal, weighted @ (outcome - terms @ prior))
        errors = outcome - terms @ coefficients
        damping = np.minimum(1.5 * robust_spread(errors[weights > 0]) / (abs(errors) + 1e-12), 1)
    return np.asarray(coefficients)


def _neighbours(coordinates: Array) -> Array | None:
    """Each region's nearest others, if all have a place and there are enough to choose among."""
    if np.isnan(coordinates).any() or len(coordinates) <= 2 * NEIGHBOURS:
        return None
    from scipy.spatial import KDTree

    lat, lon = np.radians(coordinates).T
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.asarray(KDTree(points).query(points, NEIGHBOURS + 1)[1][:, 1:])
