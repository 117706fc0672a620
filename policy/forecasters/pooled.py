"""One model for all regions: log beta is a national part plus each region's deviation from it.

Each part tends to keep its last value, and to fall where incidence is high, as people take more
care when there are more cases. Each path runs the epidemic step, so that its own incidence feeds
back on its later betas. All coefficients are fitted anew on the history at each forecast.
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
from foredose.sim.disease.epidemic import Epidemic, State
from foredose.sim.review.observation import History

SHORTEST = 3  # the fewest periods to fit on
TAKE_OFF = 3  # periods of a region's first leap from no cases, which are not fitted
NEIGHBOURS = 5  # the nearest regions whose figures help to predict a region's
HALF_LIFE = 26  # periods after which an observation has half its weight in the coefficients
SPREAD_HALF_LIFE = 8  # the same, in the size of each region's shocks
USUAL_HALF_LIFE = 5  # the same, in the level of incidence that a place is used to
PRIOR_MOMENTUM = 0.5  # the share of its last value that a part keeps, before data say otherwise
RIDGE = 0.3  # how strongly the coefficients are held to their priors
POOLED_SPREAD = 8  # the variance of all regions counts as this many periods of a region's own
WIDEN = 1.1  # scales the shocks, as errors out of sample exceed the residuals


@dataclass(frozen=True)
class Pooled:
    """The forecaster `pooled`. With too short a history, it falls back to `naive`."""

    seed: Seed = 0  # of the paths

    def forecast(self, history: History, horizon: int) -> Forecast:
        """Fit the model to the history, and simulate the next `horizon` periods."""
        model = _Model(history)
        past, usable = model.past_predictors()
        if len(usable) < SHORTEST:
            naive = Naive(self.seed).forecast(history, horizon)
            why = "naive, as the history is short"
            return Forecast(naive.central, naive.paths, dict.fromkeys(history.regions, why))
        rng = stream(self.seed, "pooled", len(history.betas))
        logs = model.simulate(model.fit(past, usable), past[-1], horizon, rng)
        return from_logs(history, central=logs[0], paths=logs[1:])


class _Predictors(NamedTuple):
    """What the next period's beta depends on. The last axis is the region, or of length 1."""

    national: Array  # the nation's log reproduction number
    deviation: Array  # each region's log beta less the nation's
    incidence: Array  # the log of the infectious share of the population
    usual: Array  # a moving average of `incidence`
    at_risk: Array  # the log of the share open to infection, as the infectious meet them


class _Fit(NamedTuple):
    """The fitted model. Spreads are standard deviations of one period's shock to log beta."""

    national: Array  # the coefficient of each of `national_terms`
    national_spread: float
    regional: Array  # the coefficient of each of `regional_terms`, shared by all regions
    regional_spread: Array  # region
    patterns: Array  # period, region: past residuals, scaled so that a random mix has unit variance


class _Model:
    """Fits and simulates the model on one history."""

    def __init__(self, history: History) -> None:
        self.history, self.epidemic = history, Epidemic.of(history.rules)
        self.weights = np.sqrt(history.population) / np.sqrt(history.population).sum()
        self.neighbours = _neighbours(history.coordinates)

    def mean(self, values: Array) -> Array:
        """The mean over the regions, weighted by the root of population, on an axis of length 1."""
        return np.asarray(values @ self.weights)[..., None]

    def offset(self, predictors: _Predictors) -> Array:
        """What to add to a log reproduction number to get a log beta."""
        return steady_level(self.history) - self.mean(predictors.at_risk)

    def predictors_after(
        self, usual: Array | None, national: Array, deviation: Array, state: State
    ) -> _Predictors:
        """The predictors after a period with these parts of log beta, which ended in `state`.

        `usual` is the moving average of incidence before that period, if there is one yet.
        """
        population, groups = self.history.population, self.history.groups
        incidence = np.log(np.maximum(state.infectious.sum(axis=-1) / population, 1e-9))
        at_risk = np.log(np.maximum(self.epidemic.reach(state, groups), 1e-6))
        kept = 0.5 ** (1 / USUAL_HALF_LIFE)
        usual = incidence if usual is None else kept * usual + (1 - kept) * incidence
        return _Predictors(national, deviation, incidence, usual, at_risk)

    def national_terms(self, predictors: _Predictors) -> Array:
        """What predicts the national part: its last value, and incidence against the usual."""
        return np.concatenate(
            [predictors.national, self.mean(predictors.incidence - predictors.usual)], axis=-1
        )

    def regional_terms(self, predictors: _Predictors) -> Array:
        """What predicts each region's deviation, on a new last axis.

        These are its last deviation, then three figures relative to the nation's: its incidence,
        its incidence against its usual, and its share at risk. Its neighbours' means of the first
        two follow.
        """
        own = predictors.incidence, predictors.incidence - predictors.usual, predictors.at_risk
        level, surge, at_risk = (values - self.mean(values) for values in own)
        # One lag of the deviation is enough: a second did not improve the plans.
        terms = [predictors.deviation, level, surge, at_risk]
        # Neighbours matter: leaving them out lost about half of the headroom captured.
        if self.neighbours is not None:
            terms += [
                values[..., self.neighbours].mean(axis=-1)
                for values in (predictors.deviation, level)
            ]
        return np.stack(terms, axis=-1)

    def past_predictors(self) -> tuple[list[_Predictors], Array]:
        """The predictors after each period since the epidemic took hold in most regions.

        Also returns which betas can be fitted, by period and region, for all those periods but the
        first.
        """
        logs, states = log_betas(self.history), self.history.group_states
        known = ~np.isnan(logs)
        began_in_history = ~known[:1].all(axis=0)
        usable = known & (np.cumsum(known, axis=0) > TAKE_OFF * began_in_history)
        under_way = np.flatnonzero(usable @ self.weights > 0.5)
        if not len(under_way):
            return [], usable[:0]
        first = under_way[0]
        logs[usable] = clip_outliers(logs[usable], 4)
        past = [self.predictors_after(None, np.zeros(1), np.zeros(logs.shape[1]), states[first])]
        for log, usable_now, state in zip(
            logs[first:], usable[first:], states[first + 1 :], strict=True
        ):
            last, deviation = past[-1], np.zeros(len(log))
            national = last.national * PRIOR_MOMENTUM
            if usable_now.any():
                values = clip_outliers(log[usable_now]) - self.offset(last)
                national = np.average(values, weights=self.weights[usable_now], keepdims=True)
                deviation[usable_now] = values - national
            past.append(
                self.predictors_after(last.usual, np.clip(national, -2, 2), deviation, state)
            )
        return past[1:], usable[first + 1 :]

    def fit(self, past: list[_Predictors], usable: Array) -> _Fit:
        """Regress each period's parts on the predictors before it. Recent periods count more."""
        before, after = (
            _Predictors(*map(np.array, zip(*part, strict=True))) for part in (past[:-1], past[1:])
        )
        age = np.arange(len(usable))[::-1]
        weight, recent = 0.5 ** (age / HALF_LIFE), 0.5 ** (age / SPREAD_HALF_LIFE)

        terms, outcome = self.national_terms(before), after.national[:, 0]
        national = np.clip(_regress(terms, outcome, weight), [-0.9, -1], [0.95, 0])
        errors = outcome - terms @ national
        # One made-up error of 0.3 keeps a short, calm history from giving narrow intervals.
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

    def simulate(
        self, fit: _Fit, predictors: _Predictors, horizon: int, rng: np.random.Generator
    ) -> Array:
        """Log betas by path, period and region. The first path has no shocks."""
        regions, state, logs = len(self.weights), self.history.group_states[-1], []
        for _ in range(horizon):
            draws = mirrored(rng.normal(size=(PATHS // 2, 1 + regions + len(fit.patterns))))
            national_draw, own_draws, pattern_draws = np.split(
                np.pad(draws, ((1, 0), (0, 0))), [1, 1 + regions], axis=1
            )
            # Half of a regional shock is its own; half repeats how regions have erred together.
            regional = fit.regional_spread * (own_draws + pattern_draws @ fit.patterns) / np.sqrt(2)
            # All paths share the coefficients. Drawing them anew for each path only made plans
            # noisier.
            national = (self.national_terms(predictors) @ fit.national)[..., None]
            national = national + fit.national_spread * national_draw
            deviation = np.clip(self.regional_terms(predictors) @ fit.regional + regional, -2, 2)
            logs.append(np.minimum(national + deviation + self.offset(predictors), LOG_LIMIT))
            state, _ = self.epidemic.step(state, np.exp(logs[-1]), 0, self.history.groups)
            predictors = self.predictors_after(predictors.usual, national, deviation, state)
        return np.stack(logs, axis=1)


def _regress(terms: Array, outcome: Array, weights: Array) -> Array:
    """The coefficients of a weighted regression that gives outliers less weight (Huber's).

    A ridge holds the first coefficient toward `PRIOR_MOMENTUM`, and the others toward zero.
    """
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
    """The indices of each region's nearest others, by region and neighbour.

    None if a region has no coordinates, or if there are so few that most would be neighbours.
    """
    if np.isnan(coordinates).any() or len(coordinates) <= 2 * NEIGHBOURS:
        return None
    from scipy.spatial import KDTree

    lat, lon = np.radians(coordinates).T
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.asarray(KDTree(points).query(points, NEIGHBOURS + 1)[1][:, 1:])
