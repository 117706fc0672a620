"""The SimPy world. It pauses at each review, takes orders, and runs to the next review."""

from copy import deepcopy

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from foredose.scenarios.arrays import Array, totals
from foredose.scenarios.notes import InputError
from foredose.sim.clock import Moment, Phase
from foredose.sim.disease.contacts import plain_beta
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.ledger import LINKS, Event, Ledger, Notice
from foredose.sim.orders import ONE_DOSE, Orders
from foredose.sim.review.books import Books
from foredose.sim.review.observation import Observation
from foredose.sim.review.placing import PlacedOrders, place
from foredose.sim.review.reports import Reports
from foredose.sim.supply.clinics import Clinics
from foredose.sim.supply.inventory import Inventory, in_transit
from foredose.sim.supply.lots import Lots
from foredose.sim.supply.money import by_links_left, cost_to_finish
from foredose.sim.supply.outlets import Outlets
from foredose.sim.supply.transport import Transport
from foredose.sim.truth import Truth


class World:
    """One run of the epidemic and the supply chain. Call `observe` and `step` in turn until `done`.

    It begins with the campaign, or with `books` at the review that they were drawn up for.

    Attributes:
        truth: What happens whatever the policy does.
        ledger: What has happened so far.
        lots: Where every dose is now.
    """

    def __init__(self, truth: Truth, books: Books | None = None) -> None:
        books = books or Books.at_the_start(truth)
        self.truth, self.ledger, self.lots = truth, Ledger.blank(truth), deepcopy(books.lots)
        self._env = simpy.Environment(books.period * truth.rules.period_days)
        self._epidemic = Epidemic.of(truth.rules)
        self._reports = Reports(truth)
        self._clinics = Clinics(truth, self.ledger, self.lots, self._env.now)
        self._transport = Transport(self._env, truth, self.ledger, self.lots, self._clinics)
        self._take_over(books)
        self._observation = self._review(books.fixed)

    @property
    def period(self) -> int:
        """The period to decide next."""
        return self.ledger.open_period

    @property
    def done(self) -> bool:
        """Whether the last period has closed."""
        return self.period == self.truth.rules.total_periods

    def observe(self) -> Observation:
        """What the policy is shown at this review. Raises InputError once the campaign is over."""
        if self.done:
            raise InputError("The campaign is over: there is no period left to decide.")
        return self._observation

    def step(self, orders: Orders) -> PlacedOrders:
        """Place this period's orders as far as supply and money allow; run to the next review."""
        placed = place(orders, self.observe())
        self.ledger.orders.append(orders)
        self.ledger.notices += [Notice(self.period, "solver", note) for note in orders.notes]
        self.ledger.notices += [Notice(self.period, "cut", cut) for cut in placed.cuts]
        self._carry_out(placed)
        self._env.run(until=self._env.process(self._live_through_period(placed.groups)))
        while not self.done and not self._has_review():
            self._env.run(until=self._env.process(self._live_through_period(None)))
        if not self.done:
            self._release()
            self._observation = self._review()
        return placed

    def _has_review(self) -> bool:
        """A period of the follow-up has one only while there are doses left to decide on."""
        left = self.lots.doses.sum() + self.truth.announced[self.period :].sum()
        return bool(self.period < self.truth.rules.periods or left >= ONE_DOSE)

    def _take_over(self, books: Books) -> None:
        """Enter what has been given and spent so far, and carry on from there."""
        for period, given in enumerate(books.subregion_given):
            doses = self.truth.recorded_doses[period]
            self.ledger.subregion_given[period] = given
            self.ledger.given[period] = doses.sum(axis=1)
            self._step_epidemic(doses)
        self.ledger.charge(0, "purchase", books.spent)
        self.ledger.released[books.period] = self._at_suppliers()
        self._clinics.center_ready[:] = books.center_ready
        self._last_order, self._carried = books.last_order, books.carried
        self._await_expiry(self.lots)

    def _live_through_period(self, group_shares: Array | None) -> ProcessGenerator:
        end = (self.period + 1) * self.truth.rules.period_days
        yield Moment(self._env, end, Phase.CLOSE)
        self._close(group_shares)
        yield Moment(self._env, end, Phase.REVIEW)

    def _release(self) -> None:
        """Make this period's supply available."""
        self.ledger.released[self.period] = supply = self.truth.supply[self.period]
        self.lots.add(Lots.of(supply, supplier=np.arange(len(supply))))

    def _review(self, fixed: Array | None = None) -> Observation:
        """Take the inventory, and make the observation."""
        truth, ledger, now = self.truth, self.ledger, self.period
        ledger.events.append(Event(self._env.now, "review", ledger.released[now].sum()))
        by_order, arrivals = in_transit(self.lots, Outlets(truth.network, truth.rules), now)
        inventory = Inventory(
            period=now,
            given=ledger.given[:now],
            group_given=ledger.group_given[:now],
            subregion_given=ledger.subregion_given[:now],
            stock=self._clinics.stock,
            in_transit=by_order,
            arrivals=arrivals,
            center_ready=self._clinics.center_ready,
            at_suppliers=self._at_suppliers(),
            money_left=self._money_left(),
            still_willing=float(truth.demand[now]),
            last_order=self._last_order,
            carried=self._carried,
            fixed=fixed,
        )
        return self._reports.observe(inventory)

    def _at_suppliers(self) -> Array:
        return self.lots.at_suppliers(len(self.truth.suppliers))

    def _money_left(self) -> float:
        """The budget, less what is spent and what the doses already bought could still cost.

        Setting that aside is why no later bill can break the budget.
        """
        rules = self.truth.rules
        if rules.budget is None:
            return np.inf
        bought = by_links_left(self.lots, len(self.truth.network.sites))
        set_aside = sum(
            doses * cost_to_finish(rules, self.period, links) for links, doses in enumerate(bought)
        )
        margin = 1e-12 * rules.budget  # so that rounding in long sums cannot overspend
        return float(max(rules.budget - self.ledger.spend.sum() - set_aside - margin, 0))

    def _carry_out(self, placed: PlacedOrders) -> None:
        """Open the centers, pay for the doses and ship them."""
        ledger, now, centers = self.ledger, self.period, self.truth.rules.centers
        self._clinics.center_ready[placed.opened] = now + centers.opening_periods
        ledger.opened[now] = placed.opened
        ledger.charge(now, "centers", placed.opened.sum() * centers.opening_cost)

        ledger.bought[now], ledger.ordered[now] = placed.bought, placed.ordered
        ledger.planned[now], ledger.carried[now] = placed.planned, placed.carried
        ledger.outlet_ordered[now] = placed.from_suppliers
        ledger.charge(now, "purchase", float(placed.bought @ self.truth.prices[now]))
        self._carried = placed.carried
        if placed.planned.sum() >= ONE_DOSE:
            self._last_order = placed.planned

        self._transport.ship_from_suppliers(placed.bought, placed.from_suppliers)
        self._transport.ship_from_hubs(placed.from_hubs)

    def _await_expiry(self, lots: Lots) -> None:
        for day in np.unique(lots.expires[np.isfinite(lots.expires)]).tolist():
            self._env.process(self._expire(day))

    def _expire(self, day: float) -> ProcessGenerator:
        """Wait for `day`, then write off all that may no longer be given."""
        yield Moment(self._env, day, Phase.EXPIRY)
        self._clinics.work_until(day)
        (at,) = (self.lots.expires <= day).nonzero()
        self.ledger.events.append(Event(day, "expired", self.lots.doses[at].sum()))
        self._clinics.write_off(at)

    def _close(self, group_shares: Array | None) -> None:
        """End the period: give the last doses, enter the stocks, and step the epidemic."""
        ledger, now, network, lots = self.ledger, self.period, self.truth.network, self.lots
        self._clinics.work_until(self._env.now)
        stock, regions = self._clinics.stock, len(network.regions)
        at_sites, ledger.hub_stock[now] = np.split(stock, [len(network.sites)])
        ledger.site_stock[now] = totals(at_sites, network.site_region, regions)
        ledger.charge(now, "holding", self.truth.rules.costs.holding * stock.sum())
        ledger.at_suppliers[now] = self._at_suppliers()
        region = network.outlet_region[lots.outlet]
        for link in range(len(LINKS)):
            ledger.in_transit[now, link] = totals(
                lots.doses * (lots.stage == link), region, regions
            )
        doses = self._clinics.doses_by_group(now, group_shares)
        if self.truth.outside_doses[now].any():
            doses = doses + self._clinics.give_outside_doses(now, doses)
        ledger.events.append(Event(self._env.now, "close", ledger.given[now].sum()))
        self._step_epidemic(doses)

    def _step_epidemic(self, doses: Array) -> None:
        """Enter the open period's infections, given its doses by region and group."""
        truth, ledger, now = self.truth, self.ledger, self.period
        before, beta = ledger.states[now], truth.betas[now]
        pressure = truth.contacts.pressure(before.infectious, truth.usual_infectious[now])
        state, new = self._epidemic.step(
            before, beta, doses, truth.network.groups, pressure=pressure
        )
        ledger.enter_step(truth, doses, state, new)
        ledger.betas[now] = plain_beta(beta, pressure, before.infectious)
        self._clinics.close_period(now)
