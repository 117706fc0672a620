"""The full knapsack and Gini formulations [1a-8b], as one non-convex mixed-integer program.

`formulate` writes that program, and `linearize` and `relax` two linear stand-ins for it. Each
private function adds one family of constraints.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from foredose.optimizer.paper.campaign import Campaign, CampaignPlan
from foredose.optimizer.paper.knapsack import priority_weights
from foredose.optimizer.paper.plane import Plane
from foredose.optimizer.paper.sorting import pairwise_spread
from foredose.optimizer.solvers.program import Expression, Program
from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.groups import People
from foredose.scenarios.network import Network
from foredose.scenarios.notes import InputError
from foredose.sim.disease.epidemic import Epidemic, Infections
from foredose.sim.review.centers import MARGIN, THRESHOLD_PERIODS
from foredose.sim.supply.money import ALL_LINKS, cost_to_finish

Series = list[Expression]  # an expression for each period


class _Flows(NamedTuple):
    """The doses in the supply chain. Each expression is over the outlets."""

    ordered: Series
    given: Series
    stock: Series  # as the period closes


class Decisions(NamedTuple):
    """What a solution asks of the world. The fields are those of a `CampaignPlan`."""

    ordered: Array  # period, outlet: doses
    given: Array  # period, outlet: doses
    bought: Array  # period, supplier: doses
    opened: Array  # period, region: whether its center is ordered then


@dataclass(frozen=True)
class Formulation:
    """The program, and the expressions for the decisions in it."""

    program: Program  # ready to solve
    ordered: Series  # period, outlet: doses
    given: Series  # period, outlet: doses
    bought: Series  # period, supplier: doses
    opened: Series  # period, region: 1 if its center is ordered then
    by_subregion: Series  # period, sub-region: doses given at its sites
    by_region: Series  # period, region: doses given
    waiting: Series  # period, region: the willing not yet dosed

    def waits(self, kept: float) -> Expression:
        """By outlet, the periods from order to arm, over all doses. `kept` is 1 less wastage."""
        flows = reversed(list(zip(self.ordered, self.given, strict=True)))
        return _total([(new - given / kept) * left for left, (new, given) in enumerate(flows, 1)])

    def decisions(self, values: Array) -> Decisions:
        """A solver's `values` as arrays."""
        ordered, given, bought, opened = (
            np.array([part.at(values) for part in parts]).clip(min=0)
            for parts in (self.ordered, self.given, self.bought, self.opened)
        )
        return Decisions(ordered, given, bought, opened > 0.5)


def check_fits(network: Network) -> None:
    """Raise InputError if the full formulations cannot describe this network."""
    if network.supplier_delay.any():
        raise InputError(
            "The full formulations need all suppliers to take the same time. Remove `lead_days` "
            "from the supply table, or use --method lookahead."
        )
    if not network.groups.are_pooled:
        raise InputError(
            "The full formulations have no groups. Merge them with --set pool_groups=true, or use "
            "--method lookahead."
        )


def formulate(
    campaign: Campaign, model: str, start: CampaignPlan, below: Plane | None = None
) -> Formulation:
    """The program for the "knapsack" or the "gini" `model` of a campaign.

    Every variable starts at its value under the plan `start`, so the program can also check that
    plan. A plane proven to lie `below` the harm cuts off no plan, and raises the solver's bound.
    """
    parts = _without_epidemic(campaign, model, start)
    program, population = parts.program, campaign.network.population
    _demand(
        program,
        campaign,
        parts.by_subregion,
        campaign.network.willing_people,
        campaign.dosed_of_willing,
    )
    infections = _epidemic(program, campaign, parts.by_region)
    _thresholds(campaign, start, parts, [new.everyone for new in infections])
    harm = _total([campaign.harm.done_by(new) for new in infections]) * population
    program.minimize(harm * campaign.infection_weight)
    if below is not None:
        program.at_least("proven plane", harm.sum(), below.at(parts.by_region))
    if model == "gini":
        _gini(campaign, parts, lambda mean: mean)
    return parts


def linearize(campaign: Campaign, model: str, start: CampaignPlan, harm: Plane) -> Formulation:
    """A mixed-integer linear program that is like the full one near the plan `start`.

    The harm is replaced by a plane. Who is past a threshold, and the mean coverage in the Gini
    coefficient, stay as under `start`. Each sub-region's demand is one row, with no births.
    """
    parts = _without_epidemic(campaign, model, start)
    program, population = parts.program, campaign.network.population
    program.at_most("demand [4a, 4c]", _total(parts.by_subregion), campaign.takers(0))
    infections = [program.constant(row / population) for row in start.infections.by_region]
    waiting = [program.constant(people.at(program.start)) for people in parts.waiting]
    _thresholds(campaign, start, replace(parts, waiting=waiting), infections)
    program.minimize(harm.at(parts.by_region) * campaign.infection_weight)
    if model == "gini":
        _gini(campaign, parts, lambda mean: program.constant(mean.at(program.start)))
    return parts


def relax(campaign: Campaign, model: str, start: CampaignPlan, harm: Plane) -> Formulation:
    """A mixed-integer linear program that allows every plan of the full one.

    It scores none of them worse, provided that the plane lies below the harm. The thresholds are
    dropped, each sub-region's demand is one row with all its births, and the Gini coefficient is
    divided by the highest mean coverage that there can be.
    """
    parts = _without_epidemic(campaign, model, start)
    program, takers = parts.program, campaign.takers(campaign.rules.total_periods)
    program.at_most("demand [4a, 4c]", _total(parts.by_subregion), takers)
    program.minimize(harm.at(parts.by_region) * campaign.infection_weight)
    if model == "gini":
        _gini(campaign, parts, lambda _: program.constant(_highest_mean_coverage(campaign, takers)))
    return parts


def _without_epidemic(campaign: Campaign, model: str, start: CampaignPlan) -> Formulation:
    """All that is linear: the supply chain, the regions' demand, the budget and the rewards."""
    program, network = Program(), campaign.network
    check_fits(network)
    sites, regions = campaign.outlets.sites, len(network.regions)
    opened = _openings(program, campaign, start)
    flows = _supply_chain(program, campaign, start, opened)
    bought = _purchases(program, campaign, start, flows.ordered)
    by_subregion = [
        doses[sites].totals(network.site_subregion, len(network.subregions))
        for doses in flows.given
    ]
    by_region = [
        program.hold(
            "regional doses [4d]", doses.totals(network.outlet_region, regions), network.population
        )
        for doses in flows.given
    ]
    willing, dosed = map(network.by_region, (network.willing_people, campaign.dosed_of_willing))
    waiting = _demand(program, campaign, by_region, willing, dosed)
    _budget(program, campaign, opened, bought, flows)
    for doses in by_region:
        floor = _lowest(
            program, "equity floor [5f]", doses / network.population, np.zeros(regions, int)
        )
        program.maximize(floor * campaign.rules.weights.region_floor)
    if model != "gini":
        _knapsack(program, campaign, by_subregion, opened)
    return Formulation(
        program, flows.ordered, flows.given, bought, opened, by_subregion, by_region, waiting
    )


def _openings(program: Program, campaign: Campaign, start: CampaignPlan) -> Series:
    """A region opens its center at most once [3g], and only while there is time to use it."""
    regions = len(campaign.network.regions)
    opened = [
        program.variables(regions, upper=1.0, start=row, integer=True)
        if period < campaign.opening_window
        else program.constant(np.zeros(regions))
        for period, row in enumerate(start.opened)
    ]
    program.at_most("one center [3g]", _total(opened), 1.0)
    return opened


def _working(campaign: Campaign, opened: Series, period: int) -> Expression:
    """For each region, 1 if its center works in `period`."""
    ready = opened[: max(period + 1 - campaign.rules.centers.opening_periods, 0)]
    return _total([opened[0] * 0.0, *ready])


def _supply_chain(
    program: Program, campaign: Campaign, start: CampaignPlan, opened: Series
) -> _Flows:
    """`stock[t] = stock[t-1] + ordered[t-lag] - given[t] / (1 - wastage)`, within capacity.

    Hubs pass doses straight on, so the balances [4f-4h] along a route become one, at its outlet. An
    outlet with no lead time orders just what it gives, and needs no stock.
    """
    network, outlets = campaign.network, campaign.outlets
    kept, lead, lag = outlets.kept, outlets.lead, outlets.closes_in_transit
    most_given, centers = outlets.capacity * kept, outlets.centers
    with_capacity, center_numbers = np.flatnonzero(most_given), np.flatnonzero(~outlets.is_site)
    with_lead = with_capacity[lead[with_capacity] > 0]
    within = with_capacity[lead[with_capacity] % 1 > 0]  # whose doses arrive within a period
    people = np.append(network.subregion_population[network.site_subregion], network.population)

    def per_outlet(which: Array, values: Array, upper: Array) -> Expression:
        """A variable for each outlet in `which`, starting at `values`, and zero for the others."""
        own = program.variables(len(which), 0.0, upper[which], values[which], unit=people[which])
        return own.totals(which, len(lead))

    ordered: Series = []
    given: Series = []
    stock = [program.constant(np.zeros(len(lead)))]
    for period in range(campaign.rules.total_periods):
        given.append(per_outlet(with_capacity, start.given[period], np.minimum(most_given, people)))
        ordered_ahead = per_outlet(with_lead, start.ordered[period], np.full(len(lead), np.inf))
        ordered.append(ordered_ahead + given[period] * ((lead == 0) / kept))

        working = _working(campaign, opened, period).totals(center_numbers, len(lead))
        capacity = (working + outlets.is_site) * most_given
        program.at_most("center capacity [4d]", given[period][centers], capacity[centers])
        # Doses that arrive during a period can use only the capacity of its remaining days.
        in_time = stock[-1] * kept + capacity * (1 + lag - lead)
        program.at_most("late arrivals", given[period][with_lead], in_time[with_lead])
        arrivals = [ordered[period - k] * (lag == k) for k in range(period + 1) if (lag == k).any()]
        # And they are given evenly over one period's length, so the rest must wait.
        on_time = (stock[-1] + _total([stock[0], *arrivals]) * (1 + lag - lead)) * kept
        if period + 1 < campaign.rules.total_periods:
            program.at_most("late arrivals", given[period][within], on_time[within])
        left = (_total([stock[-1], *arrivals]) - given[period] / kept)[with_lead]
        held = program.hold("flow balance [4f-4h]", left, people[with_lead])
        stock.append(held.totals(with_lead, len(lead)))
    return _Flows(ordered, given, stock[1:])


def _purchases(
    program: Program, campaign: Campaign, start: CampaignPlan, ordered: Series
) -> Series:
    """`ordered = bought` in each period, and `bought so far <= released so far` [4e]."""
    bought: Series = []
    unit = campaign.network.population.max()
    for period, released in enumerate(campaign.supply.cumsum(axis=0)):
        bought.append(program.variables(len(released), start=start.bought[period], unit=unit))
        program.at_most("supply [4e]", _total(bought), released)
        program.equal("supply [4e]", ordered[period].sum(), bought[period].sum())
    return bought


def _budget(
    program: Program, campaign: Campaign, opened: Series, bought: Series, flows: _Flows
) -> None:
    """`spent + set aside for the doses not yet given <= budget` at each review [4i]."""
    rules, outlets = campaign.rules, campaign.outlets
    if rules.budget is None or campaign.money_is_ample:
        return
    spent = unfinished = program.constant(np.zeros(1))
    for period, prices in enumerate(campaign.prices):
        spent += (bought[period] * prices).sum() + opened[period].sum() * rules.centers.opening_cost
        unfinished += bought[period].sum()
        set_aside = unfinished * cost_to_finish(rules, period, ALL_LINKS)
        program.at_most("budget [4i]", spent + set_aside, rules.budget)
        drawn = flows.given[period] / outlets.kept
        spent += (drawn * outlets.costs()).sum() + flows.stock[period].sum() * rules.costs.holding
        unfinished -= drawn.sum()


def _demand(
    program: Program, campaign: Campaign, doses: Series, willing: Array, dosed: Array
) -> Series:
    """`doses <= the willing not yet dosed` [4a, 4c]. Returns those people, by period and place."""
    so_far, waiting = program.constant(dosed), []
    for given in doses:
        waiting.append(willing - so_far)
        program.at_most("demand [4a, 4c]", given, waiting[-1])
        so_far = (so_far + given) * (1 - Epidemic.of(campaign.rules).turnover)
    return waiting


@dataclass(frozen=True)
class _Variables:
    """The epidemic step's `Algebra`, on a program's variables."""

    program: Program
    beta: Array  # region: this period's, which is the most that the hazard can be

    def force(self, beta: Array, mixing: Array, prevalence: Expression) -> Expression:
        """`beta * prevalence`: there is one group, and an expression is over the regions."""
        return prevalence * beta

    def capped(self, hazard: Expression) -> Expression:
        """`min(1, hazard)`. That takes a yes-or-no variable for each region.

        If the starting plan's hazard is far below 1, those are spared, and plans must keep it below
        1.
        """
        program, start = self.program, hazard.at(self.program.start)
        if start.max() < 0.25:
            program.at_most("hazard's cap", hazard, 1.0)
            return hazard
        over = program.variables(len(start), upper=1.0, start=start > 1, integer=True)
        least = program.variables(len(start), upper=1.0, start=np.minimum(start, 1))
        program.at_most("hazard's cap", least, hazard)
        program.at_least("hazard's cap", least, hazard - over * self.beta)
        program.at_least("hazard's cap", least, over)
        return least

    def lesser(self, a: Expression, b: Expression) -> Expression:
        """A variable that is at most `a` and at most `b`. It may be below both, as [4d] allows."""
        start = np.minimum(a.at(self.program.start), b.at(self.program.start))
        least = self.program.variables(len(b), upper=1.0, start=start)
        for bound in a, b:
            self.program.at_most("screening", least, bound)
        return least

    def share(self, part: Expression, whole: Expression) -> Expression:
        """`part / whole`, as a variable whose product with `whole` is `part`."""
        if whole.matrix.nnz == 0:
            return part * ratio(1.0, whole.constant)
        start = np.clip(ratio(part.at(self.program.start), whole.at(self.program.start)), 0, 1)
        share = self.program.variables(len(part), upper=1.0, start=start)
        self.program.equal("epidemic [2a-2e]", share * whole, part)
        return share


def _epidemic(program: Program, campaign: Campaign, by_region: Series) -> list[Infections]:
    """The epidemic step [2a-2f], per capita. Returns each period's infections."""
    epidemic, population = Epidemic.of(campaign.rules), campaign.network.population
    state = campaign.state.map(lambda people: program.constant(people[:, 0] / population))
    infections, per_person = [], People(np.ones(1), np.ones((1, 1)))
    for period, (beta, doses) in enumerate(zip(campaign.betas, by_region, strict=True)):
        # Doses too late to change any infection are left out, to save non-convex terms.
        matters = period + epidemic.delay + 1 < len(by_region) or bool(epidemic.waning)
        state, new = epidemic.step(
            state, beta, doses * (matters / population), per_person, _Variables(program, beta)
        )
        infections.append(new)
    return infections


def _thresholds(
    campaign: Campaign, start: CampaignPlan, parts: Formulation, infections: Series
) -> None:
    """A center may open only past a threshold [3a-3f], and must if money is ample [3h, 3i].

    The look-ahead master also opens centers short of a threshold. Openings in `start` are allowed
    too, so that its plan is feasible here.
    """
    network, program, opened, waiting = campaign.network, parts.program, parts.opened, parts.waiting
    series = [
        *(program.constant(row / network.population) for row in campaign.past_infections),
        *infections,
    ]
    capacity = np.minimum(network.local_capacity, network.population)

    def exceeds(name: str, excess: Expression) -> Expression:
        """A yes-or-no variable for each region: whether `excess`, per person, passes `MARGIN`."""
        excess = excess - MARGIN / network.population
        if excess.matrix.nnz == 0:
            return program.constant(excess.constant > 0)
        flag = program.variables(
            len(excess), upper=1.0, start=excess.at(program.start) > 0, integer=True
        )
        program.at_most(name, excess, flag)
        program.at_least(name, excess, (flag - 1.0) * 2.0)
        return flag

    for period in range(campaign.opening_window):
        now = len(campaign.past_infections) + period
        before = series[:now][-THRESHOLD_PERIODS:]
        rising = exceeds("infection threshold [3a-3c]", series[now] - _total(before) / len(before))
        crowded = exceeds(
            "demand threshold [3d, 3e]", (waiting[period] - capacity) / network.population
        )
        program.at_most("may open [3f]", opened[period], rising + crowded + start.opened[period])
        if campaign.money_is_ample:
            for flag in rising, crowded:
                program.at_least("must open [3h, 3i]", _total(opened[: period + 1]), flag)


def _knapsack(program: Program, campaign: Campaign, by_subregion: Series, opened: Series) -> None:
    """Maximize the reward [7a] for doses by priority, per person, and for the floor [7b]."""
    network, rules = campaign.network, campaign.rules
    per_dose = priority_weights(network) / network.population[network.subregion_region]
    per_center = (1 - network.access) * rules.centers.capacity / network.population
    for period, doses in enumerate(by_subregion):
        coverage = doses / network.subregion_population
        floor = _lowest(program, "equity floor [7b]", coverage, network.subregion_region)
        rewards = doses * per_dose, _working(campaign, opened, period) * per_center
        for reward in *rewards, floor * rules.weights.subregion_floor:
            program.maximize(reward * campaign.priority_weight)


def _gini(
    campaign: Campaign, parts: Formulation, divisor: Callable[[Expression], Expression]
) -> None:
    """Minimize the highest Gini coefficient of coverage within a region [5a-5e].

    In each region of n sub-regions, `sum of pairwise differences / n^2 <= worst * mean coverage`.
    `divisor` gives what stands for the mean coverage there.
    """
    network, program = campaign.network, parts.program
    regions, sizes = len(network.regions), np.bincount(network.subregion_region)
    coverage = _total(parts.by_subregion) / network.subregion_population
    # Both sides are halved: with births, coverage can pass 1, and a product's factors may not.
    spread = pairwise_spread(program, coverage, network.subregion_region) / (2 * sizes**2)
    mean = divisor(coverage.totals(network.subregion_region, regions) / sizes) / 2
    start = ratio(spread.at(program.start), mean.at(program.start)).max()
    worst = program.variables(1, upper=1.0, start=start)
    program.at_most("Gini [5d, 5e]", spread, worst[np.zeros(regions, dtype=int)] * mean)
    program.minimize(worst * campaign.rules.weights.gini)


def _highest_mean_coverage(campaign: Campaign, takers: Array) -> Array:
    """For each region, the mean coverage of its sub-regions if each gives all that it can."""
    network, periods = campaign.network, campaign.rules.total_periods
    most = np.minimum(takers, periods * network.by_subregion(network.site_capacity))
    sizes = np.bincount(network.subregion_region)
    return network.by_region(most / network.subregion_population) / sizes


def _lowest(program: Program, name: str, values: Expression, group: Array) -> Expression:
    """A variable for each group that is at most any of its values."""
    start = np.full(group.max() + 1, np.inf)
    np.minimum.at(start, group, values.at(program.start))
    lowest = program.variables(len(start), upper=1.0, start=start)
    program.at_least(name, values, lowest[group])
    return lowest


def _total(parts: Series) -> Expression:
    """The sum of some expressions. There must be at least one."""
    return sum(parts[1:], parts[0])
