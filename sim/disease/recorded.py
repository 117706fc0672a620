"""The recorded campaign by group, which the tables may give only by region."""

from typing import NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.counting.tally import Tally
from foredose.scenarios.groups import Groups
from foredose.scenarios.products import ProductRecords
from foredose.scenarios.settings import Rules
from foredose.sim.disease.allotment import in_proportion
from foredose.sim.disease.courses import Courses
from foredose.sim.disease.epidemic import State
from foredose.sim.disease.owed import Owed
from foredose.sim.disease.vaccines import Vaccines


class Recorded(NamedTuple):
    """What calibration needs of a tally. The first period only seeds the epidemic."""

    start: State  # region, group: after the tally's first period
    infections: Array  # later period, region: people
    doses: Array  # later period, region, group: doses really given; with products, their dosing
    owed: Owed | None = None  # with products, the second doses owed as the campaign starts

    @classmethod
    def of(
        cls, tally: Tally, rules: Rules, groups: Groups, products: ProductRecords | None = None
    ) -> "Recorded":
        """A tally's counts, with cases as infections and with the doses shared among groups."""
        doses = _doses_by_group(tally, rules, groups)
        start = _first_state(tally, rules, groups, dosed=doses[0] + doses[1])
        infections = tally.cases[1:] * rules.disease.underreporting
        if not (products and (vaccines := Vaccines.of(rules))):
            return cls(start, infections, doses[2:])

        # Second doses wait for their first ones to take effect, whatever the records' dates say.
        first = doses[..., None] * products.first_mix[: len(doses), :, None]
        recorded, delay = products.second_doses.cumsum(axis=0), len(start.pending)
        early = first[0] + first[1]
        returning = early * vaccines.comes_back
        second = returning * np.minimum(ratio(recorded[1], returning.sum(axis=1)), 1)[:, None]
        never_ill = ratio(start.protected, early.sum(axis=-1))
        start = start.with_courses(Courses.settled(early, second, never_ill, delay))
        owed, given = [Owed.due_now(vaccines, early, second)], second.sum(axis=1)
        seconds = np.zeros(first.shape)
        for row in range(2, len(first)):
            now = np.clip(recorded[row] - given, 0, owed[-1].having_waited(delay + 1))
            seconds[row], given = owed[-1].by_group(now), given + now
            owed.append(owed[-1].after(first[row], seconds[row]))
        at_the_start = owed[min(-tally.first - 1, len(owed) - 1)]
        return cls(start, infections, vaccines.dosing(first[2:], seconds[2:]), at_the_start)


def _doses_by_group(tally: Tally, rules: Rules, groups: Groups) -> Array:
    """The doses before the tally's first period, and then in each period, by region and group.

    Where the table does not say who had them, they went evenly to the eligible and willing who had
    had none. They do not follow `planning.priority`, or every order of priority would be tried on
    an epidemic of its own.
    """
    totals = np.vstack([tally.earlier_doses, tally.doses])
    if len(groups) == 1:
        return totals[..., None]
    doses = np.zeros((len(totals), *groups.population.shape))
    known = doses.copy()
    if tally.by_group:
        known[0], known[1:] = tally.by_group.earlier_doses, tally.by_group.doses
    for row in np.flatnonzero(totals.any(axis=1)).tolist():
        dosed, eligible = doses.sum(axis=0), groups.eligible(rules.date(tally.first + row - 1))
        waiting = np.maximum(groups.population * groups.willing - dosed, 0) * eligible
        undosed = groups.population - dosed
        doses[row] = in_proportion(totals[row], undosed, known[row], waiting, undosed * eligible)
    return doses


def _first_state(tally: Tally, rules: Rules, groups: Groups, dosed: Array) -> State:
    """The state after the tally's first period, by which time `dosed` people have had a dose.

    Infections are taken to have been steady until then, so `infections / removal rate` people are
    infectious. With a removal rate under 1, that is more than the period's own infections. The rest
    are taken first from the earlier cases on record, and then from people with no recorded
    infection, but never more than half of those.

    They are shared among the groups like the cases, or failing those like `Groups.case_mix`.
    """
    disease, people = rules.disease, groups.population
    population = people.sum(axis=1)
    new = np.minimum(tally.cases[0] * disease.underreporting, population)
    earlier = np.minimum(tally.earlier_cases * disease.underreporting, population - new)
    lingering = np.minimum(new * (1 / disease.removal_rate - 1), (population - new + earlier) / 2)

    known = tally.by_group
    new_mix, earlier_mix = (known.cases[0], known.earlier_cases) if known else (0 * people,) * 2
    infectious = in_proportion(new + lingering, people, new_mix, groups.case_mix)
    removed = in_proportion(
        np.maximum(earlier - lingering, 0), people - infectious, earlier_mix, groups.case_mix
    )
    never_ill = people - infectious - removed
    return State(
        susceptible=never_ill * (1 - dosed / people),
        protected=never_ill * dosed / people,
        infectious=infectious,
        removed=removed,
        undosed=people - dosed,
        pending=tuple(np.zeros_like(people) for _ in range(disease.immunity_delay_periods)),
    )
