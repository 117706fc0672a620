"""The groups that a population is divided into, such as ages, and how they mix.

A scenario without a table of groups has one, so that all code can count by group. The group is
always an array's last axis.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly, locked, ratio

EVERYONE = "all"  # the name of the only group, where there is just one
ALWAYS = 0.0  # in `Groups.eligible_from`: a day before any campaign


@dataclass(frozen=True, eq=False)
class People(ReadOnly):
    """All that the epidemic step needs to know about a population."""

    population: Array  # region, group: people
    # region, group, group: the weight of the column's prevalence in the row's hazard. Its leading
    # eigenvalue is 1, so that beta means the same with any groups.
    mixing: Array

    def in_region(self, region: int) -> "People":
        """The people of one region, without a region axis."""
        return People(self.population[region], self.mixing[region])


@dataclass(frozen=True, eq=False)
class Groups(People):
    """The people by group, and what sets the groups apart."""

    names: tuple[str, ...]  # in the order of every group axis
    fatality_ratio: Array | None  # group: deaths per infection; None without a table of groups
    years_lost: Array | None  # group: years of life lost by one death; None if not given
    willing: Array  # group: a share, which multiplies the willing share of each place
    eligible_from: Array  # group: the day number (`date.toordinal`) from which it may have a dose

    @classmethod
    def one(
        cls,
        population: Array,
        fatality_ratio: float | None = None,
        years_lost: float | None = None,
        willing: float = 1,
    ) -> "Groups":
        """A single group that holds each region's whole `population`, and is always eligible."""
        return cls(
            population=population[:, None],
            mixing=np.ones((len(population), 1, 1)),
            names=(EVERYONE,),
            fatality_ratio=None if fatality_ratio is None else np.array([fatality_ratio]),
            years_lost=None if years_lost is None else np.array([years_lost]),
            willing=np.array([willing], dtype=float),
            eligible_from=np.array([ALWAYS]),
        )

    def __len__(self) -> int:
        return len(self.names)

    @property
    def are_pooled(self) -> bool:
        """Whether there is just one group and it is always eligible, as in the paper's model."""
        return len(self) == 1 and self.eligible_from[0] == ALWAYS

    @cached_property
    def shares(self) -> Array:
        """Each group's share of its region's people, by region and group."""
        return locked(self.population / self.population.sum(axis=1, keepdims=True))

    @cached_property
    def case_mix(self) -> Array:
        """Each group's share of its region's infections while everyone is susceptible.

        By region and group, it is in proportion to people times the leading eigenvector of
        `mixing`. A high power of the matrix finds that vector even if some groups never meet.
        """
        power = self.mixing + np.eye(len(self))
        for _ in range(30):
            power = power @ power
            power /= power.max(axis=(1, 2), keepdims=True)
        infected = self.population * power.sum(axis=2)
        return locked(infected / infected.sum(axis=1, keepdims=True))

    def per_infection(self, values: Array) -> float:
        """The mean of `values`, by group, over infections that are spread like `case_mix`."""
        return float(np.average(values, weights=self.population.sum(axis=1) @ self.case_mix))

    def eligible(self, date: datetime.date) -> Array:
        """For each group, whether it may have a dose in the period that begins on `date`."""
        return np.asarray(self.eligible_from <= date.toordinal())

    def tiers(self, priority: Sequence[Sequence[str]]) -> Array:
        """Each group's place in a list of tiers, from 0. Those that are not named come last."""
        place = {name: at for at, tier in enumerate(priority) for name in tier}
        return np.array([place.get(name, len(priority)) for name in self.names])

    def pooled(self, last_review: datetime.date) -> "Groups":
        """One group in place of these, with their means.

        Those who are not eligible by the campaign's `last_review` count as unwilling.
        """
        fatality_ratio = years_lost = None
        if self.fatality_ratio is not None:
            fatality_ratio = self.per_infection(self.fatality_ratio)
            if self.years_lost is not None:
                years = self.per_infection(self.fatality_ratio * self.years_lost)
                years_lost = ratio(years, fatality_ratio).item()
        takers = self.willing * self.eligible(last_review)
        willing = float(np.average(takers, weights=self.population.sum(axis=0)))
        return Groups.one(self.population.sum(axis=1), fatality_ratio, years_lost, willing)


def mixing_of(susceptibility: Array, contacts: Array) -> Array:
    """`People.mixing`, from each group's susceptibility and the contacts by region, group, group.

    A region's matrix is all zeros if no chain of infections could go on in it.
    """
    spreading = susceptibility[:, None] * contacts
    leading = abs(np.linalg.eigvals(spreading)).max(axis=1)
    return ratio(spreading, leading[:, None, None])
