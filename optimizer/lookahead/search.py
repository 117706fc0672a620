"""The look-ahead master: doses by region and group for every period to come, and centers."""

from dataclasses import replace

import numpy as np

from foredose.optimizer.lookahead.constraints import Choices, formulate
from foredose.optimizer.lookahead.objective import HarmObjective, interrupts_held
from foredose.optimizer.lookahead.problem import Guess, LookAhead, Schedule
from foredose.optimizer.solvers.backends import Stopping, solve
from foredose.scenarios.arrays import Array

CENTER_ROUNDS = 8  # the most choices of centers that are tried
CENTER_GAP = 2e-4  # of the harm; a choice of centers that could gain less is not pursued


@interrupts_held()
def solve_lookahead(
    problem: LookAhead, guess: Guess | None = None, opened: Array | None = None
) -> Schedule:
    """The best plan found. It orders no doses that come too late to lower infections.

    Args:
        problem: What to solve.
        guess: Where to start the search; by default, pro rata with the priority.
        opened: By region, the closed centers to open. By default, the search chooses them.

    Raises:
        SolveError: If a solver ends without a plan.
    """
    chosen = np.zeros(len(problem.population), dtype=bool) if opened is None else opened
    nothing, choices = problem.soonest(0.0 * problem.committed, chosen), Choices.of(problem)
    has_doses = problem.baseline[: problem.useful_periods].any()
    if not (len(choices) or (problem.chooses_groups and has_doses)):
        return nothing
    guess = guess or Guess(problem.pro_rata())
    start = replace(problem.soonest(guess.orders, chosen), groups=guess.groups)
    objective = HarmObjective(problem, start)
    if objective.is_flat:
        return nothing
    plan = objective.minimize(formulate(problem, choices, start, choose_centers=False))
    if opened is None and problem.closed.any() and len(choices):
        return _with_best_centers(problem, choices, objective, plan)
    return plan


def with_best_groups(problem: LookAhead, plan: Schedule) -> Schedule:
    """The same orders, with the best choice found of who gets their doses."""
    if not problem.chooses_groups:
        return plan
    committed, nothing = problem.committed + problem.drawn(plan), 0.0 * problem.supply
    settled = replace(problem, committed=committed, supply=nothing, funds=None)
    return replace(
        plan, groups=solve_lookahead(settled, Guess(0.0 * committed, plan.groups)).groups
    )


def _with_best_centers(
    problem: LookAhead, choices: Choices, objective: HarmObjective, plan: Schedule
) -> Schedule:
    """Improve `plan` by choosing which centers to open, by outer approximation.

    A mixed-integer linear program picks centers, with the objective replaced by its tangents at the
    plans seen so far. Ipopt then finds the doses for those centers, which gives new tangents. This
    repeats until the linear program promises no gain, or repeats a choice.
    """
    orders = formulate(problem, choices, plan, choose_centers=True)
    program, given, regions = orders.program, orders.given(), len(problem.population)
    region_of = np.repeat(np.arange(regions), len(given) // regions)
    estimate = program.variables(regions)

    def add_tangents(at: Schedule) -> float:
        """Keep each region's `estimate` above its tangent at a plan.

        Returns that plan's objective.
        """
        values, slopes = objective.by_region(at)
        change = ((given - objective.given(at)) * slopes).totals(region_of, regions)
        program.at_least("tangents", estimate, change + values)
        return float(values.sum())

    best, best_value, tried = plan, add_tangents(plan), {plan.opened.tobytes()}
    program.minimize(estimate)
    program.minimize(orders.opened * (1e-7 * best_value))  # on a tie, do not open
    for _ in range(CENTER_ROUNDS):
        solution = solve(program, "highs", Stopping(gap=CENTER_GAP))
        proposal = orders.schedule(solution.values)
        if solution.objective > best_value * (1 - CENTER_GAP) or proposal.opened.tobytes() in tried:
            break
        tried.add(proposal.opened.tobytes())
        add_tangents(proposal)
        start = replace(proposal, doses=(proposal.doses + best.doses) / 2)
        plan = objective.minimize(formulate(problem, choices, start, choose_centers=False))
        if (value := add_tangents(plan)) < best_value:
            best, best_value = plan, value
    return best
