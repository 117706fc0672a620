"""The SimPy world. It pauses at each review, takes orders, and runs to the next review."""

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError
from foredose.sim.clock import Moment, Phase
from foredose.sim.disease.contacts import plain_beta
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.ledger import Event, Ledger, Notice
from foredose.sim.orders import Orders
from foredose.sim.review.observation import Observation
from foredose.sim.review.placing import PlacedOrders, place
from foredose.sim.review.reports import Reports
from foredose.sim.supply.clinics import Clinics
from foredose.sim.supply.inventory import Inventory
from foredose.sim.supply.money import cost_to_finish
from foredose.sim.supply.transport import Transport
from foredose.sim.truth import Truth


class World:
    """One run of the epidemic and the supply chain. Call `observe` and `step` in turn until `done`.

    Attributes:
        truth: What happens whatever the policy does.
        ledger: What has happened so far.
        period: The period to decide next.
    """

    def __init__(self, truth: Truth) -> None:
        self.truth = truth
        self.ledger = Ledger.blank(truth)
        self.period = 0
        self._env = simpy.Environment()
        self._epidemic = Epidemic.of(truth.rules)
        self._reports = Reports(truth)
        self._clinics = Clinics(truth, self.ledger)
        self._transport = Transport(self._env, truth, self.ledger, self._clinics)
        self._at_suppliers = np.zeros(len(truth.suppliers))
        self._observation = self._review()

    @property
    def done(self) -> bool:
        """Whether the last period has closed."""
        return self.period == self.truth.rules.periods

    def observe(self) -> Observation:
        """What the policy is shown at this review. Raises InputError once the campaign is over."""
        if self.done:
            raise InputError("The campaign is over: there is no period left to decide.")
        return self._observation

    def step(self, orders: Orders) -> None:
        """Carry out this period's orders as far as supply and money allow, and run to its end."""
        actions = place(orders, self.observe())
        self.ledger.orders.append(orders)
        self.ledger.notices += [Notice(self.period, "solver", note) for note in orders.notes]
        self.ledger.notices += [Notice(self.period, "cut", cut) for cut in actions.cuts]
        self._carry_out(actions)
        self._env.run(until=self._env.process(self._live_through_period(actions.groups)))
        if not self.done:
            self._observation = self._review()

    def _live_through_period(self, group_shares: Array | None) -> ProcessGenerator:
        end = (self.period + 1) * self.truth.rules.period_days
        yield Moment(self._env, end, Phase.CLOSE)
        self._close(group_shares)
        yield Moment(self._env, end, Phase.REVIEW)

    def _review(self) -> Observation:
        """Release this period's supply, and make the observation."""
        truth, now, clinics = self.truth, self.period, self._clinics
        self.ledger.released[now] = truth.supply[now]
        self._at_suppliers = self._at_suppliers + truth.supply[now]
        self.ledger.events.append(Event(self._env.now, "review", truth.supply[now].sum()))
        inventory = Inventory(
            period=now,
            given=self.ledger.given[:now],
            group_given=self.ledger.group_given[:now],
            subregion_given=self.ledger.subregion_given[:now],
            stock=clinics.stock,
            in_transit=self._transport.by_order(now),
            arrivals=self._transport.arrivals(),
            center_ready=clinics.center_ready,
            at_suppliers=self._at_suppliers,
            money_left=self._money_left(),
            still_willing=float(truth.demand[now]),
            last_order=self.ledger.last_order(now),
            carried=self.ledger.carried[now - 1] if now else None,
        )
        return self._reports.observe(inventory)

    def _money_left(self) -> float:
        """The budget, less what is spent and what the doses already bought could still cost.

        Setting that aside is why no later bill can break the budget.
        """
        rules, stock = self.truth.rules, self._clinics
        if rules.budget is None:
            return np.inf
        in_transit = self._transport.by_link()
        # A link is paid for as a dose sets out on it.
        doses_by_unpaid_links = {
            0: stock.at_sites.sum() + in_transit.to_sites.sum(),
            1: in_transit.to_subregion_hubs.sum(),
            2: in_transit.to_region_hubs.sum() + stock.at_hubs.sum(),
        }
        set_aside = sum(
            doses * cost_to_finish(rules, self.period, links)
            for links, doses in doses_by_unpaid_links.items()
        )
        margin = 1e-12 * rules.budget  # so that rounding in long sums cannot overspend
        return float(max(rules.budget - self.ledger.spend.sum() - set_aside - margin, 0))

    def _carry_out(self, actions: PlacedOrders) -> None:
        """Open the centers, pay for the doses and send them off."""
        ledger, now, centers = self.ledger, self.period, self.truth.rules.centers
        self._clinics.center_ready[actions.opened] = now + centers.opening_periods
        ledger.opened[now] = actions.opened
        ledger.charge(now, "centers", actions.opened.sum() * centers.opening_cost)

        self._at_suppliers = self._at_suppliers - actions.bought
        ledger.bought[now], ledger.ordered[now] = actions.bought, actions.ordered
        ledger.planned[now], ledger.carried[now] = actions.planned, actions.carried
        ledger.outlet_ordered[now] = actions.from_suppliers
        ledger.charge(now, "purchase", float(actions.bought @ self.truth.prices[now]))

        self._clinics.send_from_hubs(actions.from_hubs)
        self._transport.ship(now, actions.from_suppliers, actions.bought, actions.from_hubs)

    def _close(self, group_shares: Array | None) -> None:
        """End the period: give the last doses, step the epidemic, and enter the stocks."""
        truth, ledger, now, clinics = self.truth, self.ledger, self.period, self._clinics
        network = truth.network
        clinics.work_until(self._env.now, now, self._transport.by_outlet)
        before, beta = ledger.states[now], truth.betas[now]
        pressure = truth.contacts.pressure(before.infectious, truth.usual_infectious[now])
        doses = clinics.doses_by_group(now, group_shares)
        state, new = self._epidemic.step(before, beta, doses, network.groups, pressure=pressure)
        ledger.enter_step(truth, doses, state, new)
        ledger.betas[now] = plain_beta(beta, pressure, before.infectious)
        clinics.close_period(now)
        ledger.charge(now, "holding", truth.rules.costs.holding * clinics.stock.sum())
        ledger.at_suppliers[now] = self._at_suppliers
        ledger.in_transit[now] = self._transport.by_link()
        ledger.hub_stock[now] = clinics.at_hubs
        ledger.site_stock[now] = network.by_region(network.by_subregion(clinics.at_sites))
        ledger.events.append(Event(self._env.now, "close", ledger.given[now].sum()))
        self.period += 1
