"""The look-ahead master: doses for every region and period to come, and the centers to open."""

from dataclasses import replace

import numpy as np

from foredose.optimizer.backends import Limits, solve
from foredose.optimizer.burden import Burden, interrupts_held
from foredose.optimizer.constraints import Slots, formulate
from foredose.optimizer.horizon import LookAhead, Schedule
from foredose.scenarios.arrays import Array

CENTER_ROUNDS = 8  # the most choices of centers that are tried
CENTER_GAP = 2e-4  # of the infections; a choice of centers that could gain less is not pursued


@interrupts_held()
def solve_lookahead(
    problem: LookAhead, guess: Array | None = None, opened: Array | None = None
) -> Schedule:
    """The best plan found. It orders no doses that come too late to lower infections.

    Args:
        problem: What to solve.
        guess: Orders by period and region to start the search from; by default, pro rata.
        opened: By region, the closed centers to open. By default, the search chooses them.

    Raises:
        SolveError: If a solver ends without a plan.
    """
    chosen = np.zeros(len(problem.population), dtype=bool) if opened is None else opened
    nothing, slots = problem.soonest(0.0 * problem.committed, chosen), Slots.of(problem)
    if not len(slots) or _cannot_buy_a_dose(problem):
        return nothing
    start = problem.soonest(problem.pro_rata() if guess is None else guess, chosen)
    burden = Burden(problem, start)
    if burden.is_flat:
        return nothing
    plan = burden.minimize(formulate(problem, slots, start, choose_centers=False))
    if opened is None and problem.closed.any():
        return _with_best_centers(problem, slots, burden, plan)
    return plan


def _cannot_buy_a_dose(problem: LookAhead) -> bool:
    """Whether no period's money buys as much as one dose."""
    if problem.funds is None:
        return False
    tariffs, money = problem.funds.tariffs, problem.funds.money
    return all(
        amount < tariff.prices.min() + tariff.handling
        for tariff, amount in zip(tariffs, money, strict=True)
    )


def _with_best_centers(
    problem: LookAhead, slots: Slots, burden: Burden, plan: Schedule
) -> Schedule:
    """Improve `plan` by choosing which centers to open, by outer approximation.

    A mixed-integer linear program picks centers, with the objective replaced by its tangents at the
    plans seen so far. Ipopt then finds the doses for those centers, which gives new tangents. This
    repeats until the linear program promises no gain, or repeats a choice.
    """
    orders = formulate(problem, slots, plan, choose_centers=True)
    program, given, regions = orders.program, orders.given(), len(problem.population)
    region_of = np.repeat(np.arange(regions), problem.useful_periods)
    estimate = program.variables(regions)

    def add_tangents(at: Schedule) -> float:
        """Keep each region's `estimate` above its tangent at a plan.

        Returns that plan's objective.
        """
        values, slopes = burden.by_region(at)
        change = ((given - burden.given(at)) * slopes).totals(region_of, regions)
        program.at_least("tangents", estimate, change + values)
        return float(values.sum())

    best, best_value, tried = plan, add_tangents(plan), {plan.opened.tobytes()}
    program.minimize(estimate)
    program.minimize(orders.opened * (1e-7 * best_value))  # on a tie, do not open
    for _ in range(CENTER_ROUNDS):
        solution = solve(program, "highs", Limits(gap=CENTER_GAP))
        proposal = orders.schedule(solution.values)
        if solution.objective > best_value * (1 - CENTER_GAP) or proposal.opened.tobytes() in tried:
            break
        tried.add(proposal.opened.tobytes())
        add_tangents(proposal)
        start = replace(proposal, doses=(proposal.doses + best.doses) / 2)
        plan = burden.minimize(formulate(problem, slots, start, choose_centers=False))
        if (value := add_tangents(plan)) < best_value:
            best, best_value = plan, value
    return best
