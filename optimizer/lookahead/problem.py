"""The look-ahead master's problem, and a plan for it.

Periods count from now, and doses are doses ordered, before wastage. Besides region and group,
arrays use three axes:

- *order*: the period in which doses are ordered;
- *kind*: the kind of outlet that they go to, a region's `SITES` or its `CENTER`;
- *lag*: how many periods after the order they arrive. Some are given later still; see `lateness`.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from foredose.optimizer.lookahead.harm_curve import HarmCurve
from foredose.optimizer.lookahead.smooth import Known, Shape
from foredose.scenarios.arrays import Array, ratio, share_out
from foredose.scenarios.groups import People
from foredose.sim.disease.allotment import Takers
from foredose.sim.disease.epidemic import Epidemic, State
from foredose.sim.disease.harm import Harm
from foredose.sim.review.limits import Limits
from foredose.sim.supply.money import Tariff
from foredose.sim.supply.room import fill_in_turn

SITES, CENTER = 0, 1  # the kinds of outlet


@dataclass(frozen=True)
class Funds:
    """The money and the costs, for a campaign whose budget may not pay for everything."""

    tariffs: list[Tariff]  # for each period, with the doses that are newly available then
    money: Array  # period: the most that new orders and centers may have spent or set aside by then
    costs_by_kind: Array  # kind: money to move and give a dose
    holding: float  # money to keep a dose in stock as a period closes
    closes: Array  # kind, lag, region: how many close on a dose that is not late
    late: Array  # order, kind, lag, region: the share of the doses that wait one period more
    opening_cost: float  # money for one center

    def cheapest_first(self, doses: Array) -> Array:
        """The doses bought by period and supplier, if each period's `doses` come cheapest first."""
        bought, stock = [], 0.0 * self.tariffs[0].available
        for tariff, amount in zip(self.tariffs, doses, strict=True):
            stock = stock + tariff.available
            bought.append(replace(tariff, available=stock).draw(amount))
            stock = stock - bought[-1]
        return np.array(bought)

    def per_dose(self, review: int, orders: int) -> Array:
        """The money spent or set aside for one dose by the period `review`, not counting its price.

        The result is by order (the first `orders`), kind, lag and region. A dose that has been
        given has cost what its kind of outlet costs. Until then, the world sets aside the most that
        it could cost.
        """
        order = np.arange(orders)[:, None, None, None]
        lag = np.arange(self.closes.shape[1])[:, None]
        unfinished = self.tariffs[review].handling * (order <= review)
        total = np.zeros(1)
        for wait, share in enumerate([1 - self.late[:orders], self.late[:orders]]):
            given = order + lag + wait
            to_finish = np.where(given < review, self.costs_by_kind[:, None, None], unfinished)
            held = self.holding * (self.closes + wait) * ((order < review) & (given <= review))
            total = total + share * (to_finish + held)
        return total


@dataclass(frozen=True)
class Schedule:
    """A plan for every period to come."""

    doses: Array  # order, kind, lag, region: doses
    opened: Array  # region: whether the plan opens its center, and must pay for that
    bought: Array | None = None  # order, supplier: doses; None if the budget cannot run short
    # whether sub-regions are served nearest first, or by population whatever their distance
    soonest_first: bool = True
    # period, region, group: its share of the doses given then; None if all follow the priority
    groups: Array | None = None
    # order, lag, region: the doses that are a period later than `LookAhead.lateness` has them, or
    # if negative sooner, as it is known which sub-regions get them; None until it is
    shifted: Array | None = None

    @property
    def orders(self) -> Array:
        """Doses by period of ordering and region."""
        return np.asarray(self.doses.sum(axis=(1, 2)))


class Guess(NamedTuple):
    """Where the search for a plan starts."""

    orders: Array  # order, region: doses
    groups: Array | None = None  # as in `Schedule`


@dataclass(frozen=True)
class LookAhead:
    """Choose every coming order, who gets the doses and which centers open, for the least harm."""

    epidemic: Epidemic  # the disease's parameters
    state: State  # region, group: the epidemic now
    people: People  # by region and group, and how they mix
    takers: Takers  # who would take a dose, from when, and the priority among them
    harm: Harm  # what an infection counts for
    betas: Array  # path, period, region: the futures to plan on
    kept: float  # the share of doses that reach a person
    committed: Array  # period, region: doses that will be drawn from earlier orders
    rooms: Array  # order, kind, lag, region: the most doses that there is room for
    closed: Array  # region: whether the plan must pay to open its center before using it
    # order, region: the most doses that it and all earlier orders together can use. It rises as
    # groups become eligible.
    need: Array
    supply: Array  # period: doses newly available
    # periods, order, kind, lag, region: the share of the doses that are given so many periods after
    # their lag, as they arrive within a period or come from a slower supplier. By default, none is.
    lateness: Array = field(default_factory=lambda: np.ones(1))
    funds: Funds | None = None  # None if the budget cannot run short
    floor: float = 0.0  # the share of its pro-rata doses that a region gets in every period
    # the weight of a quadratic penalty for leaving pro rata. At 1, a region whose doses are worth
    # twice the usual gets about twice its pro-rata doses.
    pull: float = 0.0
    # the weight of CVaR, the mean harm on the worst paths, against the mean on all
    risk: float = 0.0
    tail: float = 0.25  # the share of the paths that count as the worst
    limits: Limits = field(default_factory=Limits)  # on the first order, and so on the later ones

    @cached_property
    def population(self) -> Array:
        """The people in each region."""
        return np.asarray(self.people.population.sum(axis=1))

    @property
    def chooses_groups(self) -> bool:
        """Whether there is more than one group to give a dose to."""
        return len(self.harm.weights) > 1

    @cached_property
    def baseline(self) -> Array:
        """The doses given by period, region and group, if nothing more were ordered or chosen."""
        return self.takers.allot(self.committed * self.kept)

    @property
    def useful_periods(self) -> int:
        """The number of periods in which a dose given can lower infections before the plan ends."""
        return max(len(self.supply) - self.epidemic.delay - 1, 0)

    def drawn(self, schedule: Schedule) -> Array:
        """A plan's doses by the period in which they are given, and region."""
        periods, _, lags, regions = schedule.doses.shape
        drawn = np.zeros((periods + lags + len(self.lateness), regions))
        for late, shares in enumerate(self.lateness):
            for lag, doses in enumerate((schedule.doses * shares).sum(axis=1).swapaxes(0, 1)):
                drawn[lag + late :][:periods] += doses
        if schedule.shifted is not None:
            for lag, doses in enumerate(schedule.shifted.swapaxes(0, 1)):
                drawn[lag:][:periods] -= doses
                drawn[lag + 1 :][:periods] += doses
        return drawn[:periods].clip(min=0)

    def given(self, schedule: Schedule) -> Array:
        """All the doses given under a plan, earlier orders' too, by period, region and group."""
        doses = (self.committed + self.drawn(schedule)) * self.kept
        return self.takers.allot(doses, schedule.groups)

    def rooms_with(self, opened: Array) -> Array:
        """`rooms`, with no room at the closed centers unless they are among `opened`."""
        rooms = self.rooms.copy()
        rooms[:, CENTER] *= ~self.closed | opened
        return rooms

    def soonest(self, orders: Array, opened: Array) -> Schedule:
        """The plan that gives each of `orders`, by period and region, as soon as there is room.

        At the same lag, the sites are filled before the center. `opened` are the centers that it
        opens.
        """
        in_turn = self.rooms_with(opened).transpose(2, 1, 0, 3)
        doses = fill_in_turn(orders, in_turn.reshape(-1, *orders.shape)).reshape(in_turn.shape)
        bought = self.funds.cheapest_first(orders.sum(axis=1)) if self.funds else None
        return Schedule(doses.transpose(2, 1, 0, 3), opened, bought)

    def pro_rata(self) -> Array:
        """Orders by period and region if every dose went out at once, by population."""
        regions, funds = len(self.population), self.funds
        orders, one_group = np.zeros((len(self.supply), regions)), np.zeros(regions, dtype=int)
        rooms = self.rooms_with(np.zeros(regions, dtype=bool)).sum(axis=(1, 2))
        stock, spent = np.zeros(1), 0.0
        for period, room in enumerate(rooms):
            if funds:
                stock = stock + funds.tariffs[period].available
                tariff = replace(funds.tariffs[period], available=stock)
                amount = tariff.affordable(funds.money[period] - spent)
            else:
                amount = self.supply[: period + 1].sum() - orders.sum()
            room = np.clip(self.need[period] - orders.sum(axis=0), 0, room)
            orders[period] = share_out(np.array([amount]), self.population, room, one_group)
            if funds:
                doses = orders[period].sum()
                stock, spent = stock - tariff.draw(doses), spent + tariff.cost(doses)
        return orders

    def within_limits(self, orders: Array, placed: int = 0) -> Array:
        """`orders` by period and region, as the supply, the room and the limits would leave them.

        The first `placed` of them stay as they are.
        """
        limits, orders, unbought = self.limits, orders.copy(), 0.0
        rooms = self.rooms_with(np.zeros(len(self.population), dtype=bool)).sum(axis=(1, 2))
        for period, room in enumerate(rooms):
            if period >= placed:
                offered = max(self.supply[period] + (1 - limits.reserve) * unbought, 0)
                doses = orders[period] * min(ratio(offered, orders[period].sum()).item(), 1)
                room = np.clip(self.need[period] - orders[:period].sum(axis=0), 0, room)
                orders[period] = limits.applied(doses, room, self.population)
            unbought += self.supply[period] - orders[period].sum()
            limits = limits.after(orders[period])
        return orders

    def harm_under(self, schedule: Schedule) -> Array:
        """The harm that a plan leads to in all regions and periods, on each path."""
        return np.asarray(self.harm_under_each([schedule])[0])

    def harm_under_each(self, schedules: list[Schedule]) -> Array:
        """`harm_under` by plan and path, in about the time that one plan takes."""
        doses = np.stack([self.given(schedule) for schedule in schedules], axis=1)[:, :, None]
        betas = np.stack([self.betas.swapaxes(0, 1)] * len(schedules), axis=1)
        _, infections = self.epidemic.run(self.state, betas, doses, self.people)
        return np.asarray(self.harm.done_by(infections).sum(axis=(0, 3, 4)))

    @cached_property
    def curve(self) -> HarmCurve:
        """The harm as the solvers see it, under the smooth epidemic step."""
        people, (paths, periods, regions) = self.people, self.betas.shape
        known = Known(
            state=np.stack(self.state.parts(), axis=1) / people.population[:, None],
            baseline=(self.baseline / people.population).swapaxes(0, 1),
            mixing=people.mixing.swapaxes(1, 2),
            harm=self.harm.weights * people.population / self.population[:, None],
        )
        risk, groups = self.risk if paths > 1 else 0.0, len(self.harm.weights)
        shape = Shape(self.epidemic, False, periods, regions, paths, risk, groups, self.harm.spared)
        return HarmCurve.capped_if_need_be(shape, known, self.betas)

    def extra_per_person(self, schedule: Schedule) -> Array:
        """The doses that a plan gives beyond the baseline, as the `curve` takes them."""
        extra = (self.given(schedule) - self.baseline) / self.people.population
        return np.asarray(extra[: self.useful_periods].swapaxes(0, 1).ravel())

    def smooth_harm_under(self, schedule: Schedule) -> float:
        """The mean of `harm_under` by the `curve`, which is very nearly the same, and quicker."""
        harm = self.curve.harm(self.extra_per_person(schedule))
        return float(harm.sum(axis=0) @ self.population / len(harm))

    def can_buy_a_dose(self) -> bool:
        """Whether some period's money buys as much as one dose."""
        return self.funds is None or any(
            amount >= tariff.prices.min() + tariff.handling
            for tariff, amount in zip(self.funds.tariffs, self.funds.money, strict=True)
        )

    def money_left(self, schedule: Schedule) -> float:
        """The least money that a plan leaves free at any review; negative if it overspends."""
        if self.funds is None or schedule.bought is None:
            return np.inf
        funds, periods = self.funds, len(self.supply)
        paid = np.cumsum(
            (schedule.bought * [tariff.prices for tariff in funds.tariffs]).sum(axis=1)
        )
        tied_up = [(funds.per_dose(t, periods) * schedule.doses).sum() for t in range(periods)]
        return float(
            (funds.money - paid - tied_up).min() - funds.opening_cost * schedule.opened.sum()
        )
