"""Policies that need no forecast."""

import numpy as np

from foredose.scenarios.arrays import Array, share_out
from foredose.sim.orders import Orders
from foredose.sim.review.centers import by_thresholds, with_centers
from foredose.sim.review.observation import Observation


def share_by(observation: Observation, weights: Array) -> Array:
    """Share all the doses that can be bought now among the regions, in proportion to `weights`.

    No region gets more than its `observation.room`. What it cannot use goes to the others by their
    weights, and once all with a weight are full, to the rest by population.

    Args:
        observation: The one that `decide` was given.
        weights: A number of 0 or more for each region, on any scale.

    Returns:
        The doses for each region, ready to be returned from `decide`.
    """
    weights = np.asarray(weights, dtype=float)
    return top_up(observation, np.zeros(len(weights)), np.inf, weights, observation.room)


def top_up(
    observation: Observation, doses: Array, spare: float, weights: Array, room: Array
) -> Array:
    """`doses` by region, plus up to `spare` more as far as supply, money and `room` allow.

    The extra doses are shared by `weights`, and once all regions with a weight are full, by
    population. A region whose order is fixed gets just that.
    """
    one_group = np.zeros(len(doses), dtype=int)
    limit = min(doses.sum() + spare, observation.supply)
    if (fixed := observation.fixed) is not None:
        doses, room = (np.where(np.isnan(fixed), free, fixed) for free in (doses, room))
    for shares in weights, observation.population:
        amount = np.array([max(limit - doses.sum(), 0)])
        doses = doses + share_out(amount, shares, np.maximum(room - doses, 0), one_group)
    return doses


class NoDoses:
    """The policy `none`, which shows the epidemic without a campaign."""

    def decide(self, observation: Observation) -> Orders:
        """Order nothing."""
        stock = observation.products
        seconds = None if stock is None else 0 * stock.second_doses
        return Orders(np.zeros(len(observation.regions)), second_doses=seconds)


class ProRata:
    """The policy `pro-rata`, which shares every dose by population as soon as it is available."""

    def weights(self, observation: Observation) -> Array:
        """What each region's share is in proportion to: its people."""
        return observation.population

    def decide(self, observation: Observation) -> Orders:
        """Open the centers that are past a threshold, and share the supply by `weights`."""
        opened = by_thresholds(observation)
        doses = share_by(with_centers(observation, opened), self.weights(observation))
        return Orders(doses, open_centers=opened)


class Incidence(ProRata):
    """The policy `incidence`, which sends doses where the cases were last period."""

    def weights(self, observation: Observation) -> Array:
        """Each region's infections in the last period, as reported."""
        return np.asarray(observation.infections[-1])
