"""The SimPy world. It pauses at each review, takes orders, and runs to the next review."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from foredose.scenarios.arrays import Array, totals
from foredose.scenarios.notes import InputError
from foredose.sim.clock import Moment, Phase
from foredose.sim.disease.contacts import plain_beta
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.disease.owed import Owed
from foredose.sim.ledger import LINKS, Event, Ledger, Notice
from foredose.sim.lots import AT_SUPPLIER
from foredose.sim.orders import ONE_DOSE, Orders
from foredose.sim.review.books import Books
from foredose.sim.review.consignments import place_by_product
from foredose.sim.review.observation import Observation
from foredose.sim.review.placing import PlacedOrders, place
from foredose.sim.review.reports import Reports
from foredose.sim.review.second_doses import by_the_rule, pressing
from foredose.sim.supply.clinics import Clinics
from foredose.sim.supply.inventory import Inventory, ProductStock, arriving, in_transit
from foredose.sim.supply.money import by_links_left, cost_to_finish
from foredose.sim.supply.outlets import Outlets
from foredose.sim.supply.product_clinics import ProductClinics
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
        self._outlets = Outlets(truth.network, truth.rules)
        parts = truth, self.ledger, self.lots, self._env.now
        self._clinics = ProductClinics(*parts, books.owed) if books.owed else Clinics(*parts)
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
        placed = self._placed(orders, self.observe())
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

    def _placed(self, orders: Orders, seen: Observation) -> PlacedOrders:
        if isinstance(self._clinics, ProductClinics) and seen.products:
            rule = seen.rules.planning.second_doses if orders.second_doses is None else "stretch"
            self._clinics.pressing = pressing(seen.products.owed, rule)
            return place_by_product(orders, seen, seen.products)
        if orders.products is not None or orders.second_doses is not None:
            raise InputError("Orders.products and Orders.second_doses need a table of products.")
        return place(orders, seen)

    def _has_review(self) -> bool:
        """A period of the follow-up has one only while there are doses left to decide on."""
        left = self.lots.doses.sum() + self.truth.announced[self.period :].sum()
        return bool(self.period < self.truth.rules.periods or left >= ONE_DOSE)

    def _take_over(self, books: Books) -> None:
        """Enter what has been given and spent so far, and carry on from there."""
        truth, owed = self.truth, self.truth.owed
        for period, given in enumerate(books.subregion_given):
            self.ledger.subregion_given[period] = given
            self.ledger.given[period] = truth.recorded_doses[period].sum(axis=1)
            owed = owed and self.ledger.enter_courses(truth, owed, truth.recorded_dosing[period])
            self._step_epidemic(truth.recorded_dosing[period])
        self.ledger.charge(0, "purchase", books.spent)
        self.ledger.released[books.period] = self._at_suppliers()
        self._clinics.center_ready[:] = books.center_ready
        self._last_order, self._given_early = books.last_order, books.given_early
        self._carried_by_product = books.carried
        self._carried = None if books.carried is None else books.carried.sum(axis=1)
        self._transport.await_expiry()

    def _live_through_period(self, group_shares: Array | None) -> ProcessGenerator:
        end = (self.period + 1) * self.truth.rules.period_days
        yield Moment(self._env, end, Phase.CLOSE)
        self._close(group_shares)
        yield Moment(self._env, end, Phase.REVIEW)

    def _release(self) -> None:
        """Make this period's supply available."""
        self.ledger.released[self.period] = self.truth.supply[self.period]
        self.lots.add(self.truth.batches.lots(self.period, self.truth.supply))
        self._transport.await_expiry()

    def _review(self, fixed: Array | None = None) -> Observation:
        """Take the inventory, and make the observation."""
        truth, ledger, now = self.truth, self.ledger, self.period
        ledger.events.append(Event(self._env.now, "review", ledger.released[now].sum()))
        by_order, arrivals = in_transit(self.lots, self._outlets, now)
        inventory = Inventory(
            period=now,
            given=ledger.given[:now],
            group_given=ledger.group_given[:now],
            subregion_given=ledger.subregion_given[:now],
            stock=self._clinics.stock(among=~self.lots.for_seconds),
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
        if isinstance(self._clinics, ProductClinics):
            inventory = replace(inventory, products=self._by_product(self._clinics.owed, inventory))
            inventory = by_the_rule(self._outlets, inventory, truth.prices[now])
        return self._reports.observe(inventory)

    def _by_product(self, owed: Owed, inventory: Inventory) -> ProductStock:
        nothing, carried = np.zeros(owed.in_all.shape), self._carried_by_product
        return ProductStock(
            owed=owed,
            dosing=self.ledger.dosing[: self.period],
            arriving=arriving(self.lots, self._outlets, self.period, len(owed.vaccines)),
            at_suppliers=inventory.at_suppliers,
            unordered=self.lots.rows(self.lots.stage == AT_SUPPLIER),
            batches=self.truth.batches,
            money_left=inventory.money_left,
            carried=nothing if carried is None else carried,
            second_doses=nothing,
        )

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
        self._carried, self._carried_by_product = placed.carried, placed.carried_by_product
        if placed.planned.sum() >= ONE_DOSE:
            self._last_order = placed.planned

        for consignment in placed.consignments:
            self._transport.ship_from_suppliers(*consignment)
        self._transport.ship_from_hubs(placed.from_hubs)

    def _close(self, group_shares: Array | None) -> None:
        """End the period: give the last doses, enter the stocks, and step the epidemic."""
        ledger, now, network, lots = self.ledger, self.period, self.truth.network, self.lots
        self._clinics.work_until(self._env.now)
        stock, regions = self._clinics.stock(), len(network.regions)
        at_sites, ledger.hub_stock[now] = np.split(stock, [len(network.sites)])
        ledger.site_stock[now] = totals(at_sites, network.site_region, regions)
        ledger.charge(now, "holding", self.truth.rules.costs.holding * stock.sum())
        ledger.at_suppliers[now] = self._at_suppliers()
        region = network.outlet_region[lots.outlet]
        for link in range(len(LINKS)):
            ledger.in_transit[now, link] = totals(
                lots.doses * (lots.stage == link), region, regions
            )
        doses, self._given_early = self._clinics.dosing(now, group_shares) + self._given_early, 0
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
