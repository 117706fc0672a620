"""Cases and doses per period, as they could be counted at a review."""

from dataclasses import dataclass, replace

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.counting.series import Counts, Series, period_of
from foredose.scenarios.settings import Rules

FEWEST_CASES = 1.0  # in a period; with none, the model's epidemic could never restart
UNKNOWN_INCIDENCE = 1e-4  # cases per person and period, assumed where nothing is reported yet
# also tallied, so that a forecaster's record can be scored from the start
REVIEWS_BEFORE_START = 25


@dataclass(frozen=True, eq=False)
class Tally:
    """Repaired counts of cases and doses, for one or more periods before a review."""

    period: int  # the review's period; the last row is for the one before it
    cases: Array  # period, region: reported cases
    doses: Array  # period, region: first doses really given
    earlier_cases: Array  # region: cases before the first row
    earlier_doses: Array  # region: doses before the first row
    # the same counts with a last axis for the group, as far as the tables give them by group, and
    # zero elsewhere; None if they give none
    by_group: "Tally | None" = None

    @property
    def first(self) -> int:
        """The period of the first row. It is before the start, so negative."""
        return self.period - len(self.cases)

    def until(self, period: int) -> "Tally":
        """The same counts, without those from `period` on."""
        kept = period - self.first
        cases, doses = self.cases[:kept], self.doses[:kept]
        by_group = self.by_group and self.by_group.until(period)
        return replace(self, period=period, cases=cases, doses=doses, by_group=by_group)


@dataclass(frozen=True, eq=False)
class Revision:
    """A review's tally, stored compactly: without the first rows, which equal the final tally's."""

    settled: int  # the number of rows left out
    rest: Tally  # the review's tally from there on
    by_group: "Revision | None" = None  # the same for its counts by group

    @classmethod
    def between(cls, known: Tally, final: Tally) -> "Revision":
        """The compact form of `known`, a review's tally, given the `final` one."""
        settled = 0
        if known.first == final.first:
            then = final.until(known.period)
            same = (known.cases == then.cases) & (known.doses == then.doses)
            settled = int(np.logical_and.accumulate(same.reshape(len(same), -1).all(axis=1)).sum())
        cases, doses = known.cases[settled:].copy(), known.doses[settled:].copy()
        by_group = None
        if known.by_group and final.by_group:
            by_group = cls.between(known.by_group, final.by_group)
        return cls(settled, replace(known, cases=cases, doses=doses, by_group=None), by_group)

    def known(self, final: Tally) -> Tally:
        """The review's whole tally, rebuilt with the first rows of the `final` one."""
        rest = self.rest
        cases = np.vstack([final.cases[: self.settled], rest.cases])
        doses = np.vstack([final.doses[: self.settled], rest.doses])
        by_group = self.by_group.known(final.by_group) if self.by_group and final.by_group else None
        return replace(rest, cases=cases, doses=doses, by_group=by_group)


def tally_as_of(
    period: int, cases: Series, doses: Series | None, population: Array, rules: Rules
) -> Tally:
    """The tally at a review, from the rows dated before its day and no others."""
    cases = cases.as_of(rules.date(period))
    counted = cases.counts(rules, period)
    if not len(counted.values):
        pace = cases.pace(rules)
        guess = pace if pace.any() else UNKNOWN_INCIDENCE * population
        counted = Counts(period - 1, guess[None], counted.earlier)
    given = None
    if doses is not None:
        given = net_doses(doses.as_of(rules.date(period)).counts(rules, period), population)
    return tally_of(counted, given)


def review_periods(cases: Series, rules: Rules) -> range:
    """The reviews to tally: the campaign's, and the last few before it that had cases to go on."""
    first_known = cases.versions.published if cases.versions else cases.days
    first = int(period_of(first_known[:1], rules)[0]) + 1
    return range(min(max(first, -REVIEWS_BEFORE_START), 0), rules.periods)


def tally_of(cases: Counts, doses: Counts | None) -> Tally:
    """Cases and doses over the same periods, with at least `FEWEST_CASES` cases in each.

    If there is no period before the start, one like the first is assumed.
    """
    first, values = cases.first, np.maximum(cases.values, FEWEST_CASES)
    if first == 0:
        first, values = -1, np.vstack([values[:1], values])
    given, earlier_doses = np.zeros_like(values), np.zeros(values.shape[1])
    if doses is not None:
        given = doses.since(first)
        earlier_doses = doses.values[: max(first - doses.first, 0)].sum(axis=0)
    return Tally(first + len(values), values, given, np.maximum(cases.earlier, 0), earlier_doses)


def net_doses(doses: Counts, most: Array | float = np.inf) -> Counts:
    """Subtract negative doses from the periods that follow, and cap each total at `most`."""
    running = np.maximum.accumulate(np.clip(doses.values.cumsum(axis=0), 0, most))
    return Counts(doses.first, np.diff(running, axis=0, prepend=0), doses.earlier)
