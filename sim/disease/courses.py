"""How far the dosed have come in their courses, for the epidemic step with products."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array, ratio
from foredose.sim.disease.vaccines import Vaccines


class Courses(NamedTuple):
    """People by region, group and product. The tuples list the longest waiting first.

    The first five fields divide up a state's `pending` and `protected`. The last three count
    everyone who had a dose, whether they were infected or not.
    """

    first_pending: tuple[Array, ...]  # not yet protected by their first dose
    once: Array  # protected by one dose
    lapsed: Array  # who have lost the protection of their first dose
    second_pending: tuple[Array, ...]  # whose second dose has not yet taken effect
    twice: Array  # protected by two doses
    begun: tuple[Array, ...]  # whose first dose has not yet taken effect
    halfway: Array  # whose first dose has, and who have had no second
    finished: Array  # who have had a second

    @classmethod
    def settled(cls, first: Array, second: Array, never_ill: Array, delay: int) -> "Courses":
        """The courses once all these doses have taken effect. `never_ill` is a share of people."""
        nobody, halfway = np.zeros(first.shape), first - second
        once, twice = halfway * never_ill[..., None], second * never_ill[..., None]
        waiting = (nobody,) * delay
        return cls(waiting, once, nobody, waiting, twice, waiting, halfway, second)

    def parts(self) -> Iterator[Array]:
        """All the arrays, in the order in which `map` visits them."""
        for field in self:
            yield from field if isinstance(field, tuple) else [field]

    def map(self, function: Callable[[Array], Array]) -> "Courses":
        """The courses with `function` applied to each of their arrays."""
        fields: list[Any] = [
            tuple(map(function, field)) if isinstance(field, tuple) else function(field)
            for field in self
        ]
        return Courses(*fields)

    def at_risk(self, vaccines: Vaccines, weights: Array | None = None) -> Array:
        """By region and group, the `protected` counted by their risk of infection.

        With `weights` by dose and product, they are counted by those too, but not the lapsed.
        """
        risk = (1 - vaccines.efficacy) * (1 if weights is None else weights)
        lapsed = self.lapsed.sum(axis=-1) if weights is None else 0
        return np.asarray(
            sum(self.second_pending, self.once) @ risk[0] + self.twice @ risk[1] + lapsed
        )

    def escaping(self, vaccines: Vaccines, hazard: Array) -> "Courses":
        """Those who are not infected under a `hazard` by region and group."""
        hazard = hazard[..., None]
        after_one, after_two = (1 - hazard * (1 - efficacy) for efficacy in vaccines.efficacy)
        return self._replace(
            first_pending=tuple(cohort * (1 - hazard) for cohort in self.first_pending),
            once=self.once * after_one,
            lapsed=self.lapsed * (1 - hazard),
            second_pending=tuple(cohort * after_one for cohort in self.second_pending),
            twice=self.twice * after_two,
        )

    def dosed(self, vaccines: Vaccines, first: Array, second: Array, reached: Array) -> "Courses":
        """The courses after a period's doses. `reached` is the susceptibles who had a `first`."""
        share = np.minimum(ratio(second, self.halfway), 1)
        boosted, *second_pending = [*self.second_pending, share * (self.once + self.lapsed)]
        once, lapsed = (1 - share) * self.once, (1 - share) * self.lapsed
        mix = ratio(first, first.sum(axis=-1, keepdims=True))
        ready, *first_pending = [*self.first_pending, reached[..., None] * mix]
        effective, *begun = [*self.begun, first]
        return Courses(
            first_pending=tuple(first_pending),
            once=once * (1 - vaccines.waning) + ready,
            lapsed=lapsed + once * vaccines.waning,
            second_pending=tuple(second_pending),
            twice=self.twice + boosted,
            begun=tuple(begun),
            halfway=(1 - share) * self.halfway + effective,
            finished=self.finished + share * self.halfway,
        )

    def joined_by(self, people: Array) -> "Courses":
        """The courses with `people` by region and group added, whose natural immunity has waned."""
        after_one = sum(self.begun, self.halfway)
        each = ratio(people, (after_one + self.finished).sum(axis=-1))[..., None]
        return self._replace(
            once=self.once + each * after_one, twice=self.twice + each * self.finished
        )

    def less_immune(self, share: float) -> tuple["Courses", Array]:
        """The courses once a `share` of the protected are fully immune, and how many those are."""
        immune = share * sum(self.second_pending, self.once + self.twice).sum(axis=-1)
        left = self._replace(
            once=self.once * (1 - share),
            second_pending=tuple(cohort * (1 - share) for cohort in self.second_pending),
            twice=self.twice * (1 - share),
        )
        return left, immune
