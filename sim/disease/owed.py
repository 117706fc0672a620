"""The second doses that are owed, by how long their takers have waited."""

from dataclasses import dataclass, replace

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly, ratio
from foredose.sim.disease.vaccines import Vaccines


@dataclass(frozen=True, eq=False)
class Owed(ReadOnly):
    """The people who have had a first dose and will come back for a second, as a period begins."""

    vaccines: Vaccines
    # Periods since the first dose, region, group, product. The last row is for all longer waits.
    people: Array

    @classmethod
    def due_now(cls, vaccines: Vaccines, first: Array, second: Array) -> "Owed":
        """After doses of unknown dates, by region, group and product: the rest are just due."""
        people = np.zeros((vaccines.deadline.max() + 2, *first.shape))
        waited = np.arange(len(people))[:, None, None, None]
        left = np.maximum(first * vaccines.comes_back - second, 0)
        return cls(vaccines, people + left * (waited == vaccines.due))

    @property
    def in_all(self) -> Array:
        """The second doses owed by region and product, whether due yet or not."""
        return self.having_waited(0)

    def having_waited(self, periods: Array | int) -> Array:
        """By region and product, those who have waited so many periods or more.

        `periods` is by product, or by region and product.
        """
        waited = np.arange(len(self.people))[:, None, None]
        return np.asarray((self.people.sum(axis=2) * (waited >= periods)).sum(axis=0))

    def due(self, ahead: Array | int = 0) -> Array:
        """By region and product, those who are due by the period that is `ahead` of this one."""
        return self.having_waited(self.vaccines.due - ahead)

    def last_chance(self, ahead: Array | int = 0) -> Array:
        """The same for those who are late unless they have their dose by then."""
        return self.having_waited(self.vaccines.deadline - ahead)

    def by_group(self, doses: Array) -> Array:
        """Who gets second `doses` by region and product: those who have waited longest."""
        return np.asarray(self._served(doses).sum(axis=0))

    def without(self, second: Array) -> "Owed":
        """Those left once the longest waiting have had `second` by region, group and product."""
        longer = self.people[::-1].cumsum(axis=0)[::-1] - self.people
        return replace(self, people=self.people - np.clip(second - longer, 0, self.people))

    def after(self, first: Array, second: Array) -> "Owed":
        """Those owed as the next period begins. The doses are by region, group and product."""
        left = self.without(second).people.copy()
        left[0] += first * self.vaccines.comes_back
        people = np.concatenate([np.zeros(left[:1].shape), left[:-1]])
        people[-1] += left[-1]
        return replace(self, people=people)

    def falling_late(self, second: Array) -> Array:
        """By region, those who miss their last chance, given `second` by region and product."""
        overdue = np.maximum(self.last_chance(-1) - second, 0)
        return np.asarray((np.maximum(self.last_chance() - second, 0) - overdue).sum(axis=1))

    def _served(self, doses: Array) -> Array:
        cohorts = self.people.sum(axis=2)
        longer = cohorts[::-1].cumsum(axis=0)[::-1] - cohorts
        share = ratio(doses - longer, cohorts).clip(0, 1)
        return np.asarray(self.people * share[:, :, None, :])
