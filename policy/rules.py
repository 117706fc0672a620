"""Policies that need no forecast."""

import numpy as np

from foredose.scenarios.arrays import Array, share_out
from foredose.sim.centers import by_thresholds, with_centers
from foredose.sim.observation import Observation, Orders


def share_by(observation: Observation, weights: Array) -> Array:
    """The supply in proportion to `weights`. What a region cannot use goes to the others."""
    weights = np.asarray(weights, dtype=float)
    return top_up(observation, np.zeros(len(weights)), np.inf, weights, observation.room)


def top_up(
    observation: Observation, doses: Array, spare: float, weights: Array, room: Array
) -> Array:
    """Add up to `spare` doses by `weights`; once those regions fill their `room`, by population."""
    nation = np.zeros(len(doses), dtype=int)
    limit = min(doses.sum() + spare, observation.supply)
    for shares in weights, observation.population:
        amount = np.array([max(limit - doses.sum(), 0)])
        doses = doses + share_out(amount, shares, np.maximum(room - doses, 0), nation)
    return doses


class NoDoses:
    def decide(self, observation: Observation) -> Orders:
        return Orders(np.zeros(len(observation.regions)))


class ProRata:
    def weights(self, observation: Observation) -> Array:
        return observation.population

    def decide(self, observation: Observation) -> Orders:
        opened = by_thresholds(observation)
        doses = share_by(with_centers(observation, opened), self.weights(observation))
        return Orders(doses, open_centers=opened)


class Incidence(ProRata):
    def weights(self, observation: Observation) -> Array:
        return np.asarray(observation.infections[-1])
