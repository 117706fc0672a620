"""What was recorded, per period: cases, deaths, vaccinations and supply."""

from dataclasses import dataclass, replace

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly
from foredose.scenarios.counting.by_group import GroupSeries
from foredose.scenarios.counting.series import Series
from foredose.scenarios.counting.tally import Revision, Tally, review_periods, tally_as_of
from foredose.scenarios.products import ProductRecords
from foredose.scenarios.settings import Rules

TRACE = 1e-3  # cases in a blank row: too few to count, yet enough to give it a beta


@dataclass(frozen=True, eq=False)
class Records(ReadOnly):
    """A scenario's counts in hindsight, that is, repaired with the help of every row.

    `cases` and `doses` have a row for each period before the start, then for each period of the
    campaign and its follow-up. `at_reviews` gives them as they were known at the time.
    """

    history: int  # the number of periods before the start
    cases: Array  # period, region: reported cases
    earlier_cases: Array  # region: reported cases before the first of those periods
    doses: Array  # period, region: first doses really given
    earlier_doses: Array  # region: first doses given before the first of those periods
    by_group: Tally | None  # as in `Tally`: the cases and doses that are given by group
    has_vaccinations: bool  # whether there is a table of vaccinations; if not, all doses are zero
    # in all regions from the start on, or at a live review in all periods; None if not recorded
    deaths: float | None
    suppliers: tuple[str, ...]  # names, in the order of every supplier axis
    supply: Array  # period from the start, supplier: doses newly available
    prices: Array  # period from the start, supplier: money per dose
    revisions: tuple[Revision, ...]  # for each review, how its tally differed from the final one
    products: ProductRecords | None = None  # None in a scenario without products

    @property
    def final(self) -> Tally:
        """The cases and doses of all periods, as the world uses them."""
        periods = len(self.cases) - self.history
        return Tally(
            periods, self.cases, self.doses, self.earlier_cases, self.earlier_doses, self.by_group
        )

    def at_reviews(self) -> list[Tally]:
        """Each review's tally from the rows dated before it, oldest first."""
        final = self.final
        return [revision.known(final) for revision in self.revisions]

    def to_the_end(self) -> "Records":
        """A real campaign's records, with a blank row for each period from its review on.

        A world can then run on them, once a forecast has supplied those periods' betas.
        """
        periods, now = len(self.supply), self.final.period

        def padded(tally: Tally) -> Tally:
            blank = np.zeros((periods - now, *tally.cases.shape[1:]))
            cases, doses = np.vstack([tally.cases, blank + TRACE]), np.vstack([tally.doses, blank])
            by_group = tally.by_group and padded(tally.by_group)
            return replace(tally, period=periods, cases=cases, doses=doses, by_group=by_group)

        final = padded(self.final)
        later = (Revision.between(final.until(one), final) for one in range(now + 1, periods))
        return replace(
            self,
            cases=final.cases,
            doses=final.doses,
            by_group=final.by_group,
            revisions=(*self.revisions, *later),
            products=self.products and self.products.padded(periods - now),
        )


def revisions_at_reviews(
    final: Tally,
    cases: Series,
    doses: Series | None,
    by_group: GroupSeries,
    population: Array,
    rules: Rules,
) -> tuple[Revision, ...]:
    """Each review's tally, in the compact form that `Records.at_reviews` unpacks."""
    revisions = []
    for period in review_periods(cases, rules):
        known = tally_as_of(period, cases, doses, population, rules)
        known = by_group.as_of(rules.date(period)).added_to(known, rules)
        revisions.append(Revision.between(known, final))
    return tuple(revisions)
