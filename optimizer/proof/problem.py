"""The proof's problem. It allows all that any policy could do, and a little more."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.groups import People
from foredose.sim.disease.epidemic import Epidemic, State

ONE_PERSON = People(np.ones(1), np.ones((1, 1)))


@dataclass(frozen=True)
class Region:
    """One region by itself. People and doses are shares of its population, without wastage."""

    epidemic: Epidemic  # without products
    population: float  # people
    state: State  # of numbers: the epidemic at the start
    betas: Array  # period
    capacity: Array  # period: the most doses that the supply chain can give there
    total: Array  # period: the most that it can have given there by the period's end
    outside: Array  # period: the most doses that are given besides, from no supply
    unwilling: float  # the fewest people who stay without a dose
    lead: float  # periods, with their fraction: the least time from an order to its arrival

    @property
    def arrived(self) -> Array:
        """By period and period of ordering, the most share of an order that is given by then."""
        periods = np.arange(len(self.betas))
        return np.asarray(np.clip(periods[:, None] - periods + 1 - self.lead, 0, 1))


def infections(regions: Sequence[Region], doses: Array) -> Array:
    """Each region's infections in all periods, under `doses` whose last axes are region and period.

    The regions must have the same `epidemic`.
    """
    parts = np.array([region.state.parts() for region in regions]).T[..., None]
    betas = np.broadcast_to([region.betas for region in regions], doses.shape)
    by_period = np.moveaxis(betas, -1, 0), np.moveaxis(doses, -1, 0)[..., None]
    _, new = regions[0].epidemic.run(State.from_parts(list(parts)), *by_period, ONE_PERSON)
    return np.asarray(new.by_region.sum(axis=0))


def slopes(regions: Sequence[Region], doses: Array) -> Array:
    """By region and period, the change in those infections for each further dose."""
    step, periods = 1e-7, doses.shape[1]
    values = infections(regions, doses + step * np.eye(periods + 1, periods)[:, None])
    return np.asarray((values[:-1] - values[-1]).T / step)


@dataclass(frozen=True)
class Prices:
    """What a region pays for its doses, in infections per dose."""

    given: Array  # period: for a dose that the supply chain gives then; it may be negative
    ordered: Array  # period: for a dose ordered then; it never rises, nor falls below zero


@dataclass(frozen=True)
class Plan:
    """One region's doses, as shares of its population."""

    ordered: Array  # period
    given: Array  # period: by the supply chain
    outside: Array  # period: besides

    def infections(self, region: Region) -> float:
        """Those in all periods, as a share of the population."""
        return float(infections([region], (self.given + self.outside)[None])[0])

    def cost(self, region: Region, prices: Prices) -> float:
        """Its infections plus what it pays, as a share of the population."""
        paid = prices.given @ self.given + prices.ordered @ self.ordered
        return float(self.infections(region) + paid)
