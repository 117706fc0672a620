"""What was recorded, per period: cases, deaths, vaccinations and supply."""

from dataclasses import dataclass

from foredose.scenarios.arrays import Array, ReadOnly
from foredose.scenarios.counting.by_group import GroupSeries
from foredose.scenarios.counting.series import Series
from foredose.scenarios.counting.tally import Revision, Tally, review_periods, tally_as_of
from foredose.scenarios.settings import Rules


@dataclass(frozen=True, eq=False)
class Records(ReadOnly):
    """A scenario's counts in hindsight, that is, repaired with the help of every row.

    `cases` and `doses` have a row for each period before the start, then for each period of the
    campaign. `at_reviews` gives them as they were known at the time.
    """

    history: int  # the number of periods before the start
    cases: Array  # period, region: reported cases
    earlier_cases: Array  # region: reported cases before the first of those periods
    doses: Array  # period, region: first doses really given
    earlier_doses: Array  # region: first doses given before the first of those periods
    by_group: Tally | None  # as in `Tally`: the cases and doses that are given by group
    has_vaccinations: bool  # whether there is a table of vaccinations; if not, all doses are zero
    # in all regions during the campaign, or at a live review in all periods; None if not recorded
    deaths: float | None
    suppliers: tuple[str, ...]  # names, in the order of every supplier axis
    supply: Array  # period of the campaign, supplier: doses newly available
    prices: Array  # period of the campaign, supplier: money per dose
    revisions: tuple[Revision, ...]  # for each review, how its tally differed from the final one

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
