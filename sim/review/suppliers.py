"""What a real campaign's suppliers still hold, from the supply, the orders and any count."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.building.supply import build_supply
from foredose.scenarios.logbook import NOWHERE
from foredose.scenarios.notes import Notes, amount
from foredose.scenarios.present import Present
from foredose.sim.lots import AT_SUPPLIER, Lots
from foredose.sim.orders import ONE_DOSE
from foredose.sim.review.accounts import Account
from foredose.sim.supply.money import Tariff
from foredose.sim.supply.room import fill_in_turn


@dataclass(frozen=True)
class Purchases:
    """How one product's supply was drawn on, up to a review.

    A *kind* of dose is one supplier's with one expiry date.
    """

    kinds: Lots  # one for each kind, with the doses that no order on record has taken
    taken: Array  # period up to the review's, kind: doses bought
    left: Lots  # the doses not yet ordered once the counts are heeded, the expired included
    counted: Array  # supplier: whether that rests on a count of its stock
    ahead: float  # doses ordered before they were released, which the next deliveries must meet

    @property
    def waiting(self) -> Array:
        """The doses `left`, by supplier."""
        return self.left.at_suppliers(len(self.counted))

    @property
    def mix(self) -> Array:
        """By period and kind, its share of the doses bought; if none were, the freshest alike."""
        freshest = self.kinds.expires == self.freshest[self.kinds.supplier]
        weights = self.taken + 1e-9 * np.outer(self.taken.sum(axis=1) == 0, freshest)
        return ratio(weights, weights.sum(axis=1, keepdims=True))

    @property
    def freshest(self) -> Array:
        """By supplier, the latest day on which any of its doses expire."""
        return self.latest_expiry(np.ones(len(self.kinds.doses), dtype=bool))

    def latest_expiry(self, among: Array) -> Array:
        """The same `among` some kinds; inf for a supplier that has none of them."""
        days = np.full(len(self.counted), np.nan)
        np.fmax.at(days, self.kinds.supplier[among], self.kinds.expires[among])
        return np.where(np.isnan(days), np.inf, days)

    def by_supplier(self, values: Array) -> Array:
        """Values whose last axis is the kind, added up by supplier."""
        return np.asarray(values @ np.eye(len(self.counted))[self.kinds.supplier])


def own_period(present: Present, days: Array) -> Array:
    """The period of the user's scenario that holds each day number; 0 before the start."""
    settings = present.scenario.settings
    since_start = days - settings.start.toordinal() + present.days_late
    return np.asarray(since_start // settings.period_days).astype(int).clip(min=0)


def on_record_from(present: Present, orders: pd.DataFrame) -> int:
    """The period of the first of all the `orders`. All earlier supply is taken to be shipped."""
    return int(own_period(present, order_dates(orders)).min(initial=present.period))


def order_dates(orders: pd.DataFrame) -> Array:
    """The day of each row of `past_orders` that does not just open a center."""
    return np.asarray(orders["date"][(orders["doses"] > 0) | ~(orders["center"] > 0)])


def purchases(account: Account, first: int, notes: Notes) -> Purchases:
    """Draw the orders from the suppliers as the world would, then heed any count of their stock.

    The supply of the periods before `first` is taken to have been shipped.
    """
    present, orders = account.present, account.orders
    scenario, suppliers = present.scenario, len(account.suppliers)
    settings, start = scenario.settings, scenario.settings.start.toordinal()
    kinds, released = _kinds(account)
    taken, unmet = released.copy(), 0.0
    periods = own_period(present, orders["date"].to_numpy())
    for period in range(first, present.period + 1):
        placed = orders[periods == period]
        kinds.doses, taken[period] = kinds.doses + released[period], 0
        unmet += placed["doses"].sum()
        day = placed["date"].min() - start if len(placed) else period * settings.period_days
        fresh = kinds.expires > day
        for share in 1 - settings.logistics.reserve, 1:  # the reserve is drawn on last
            offer = kinds.rows(fresh).at_suppliers(suppliers) * share
            drawn = Tariff(settings, period, offer, scenario.records.prices[period]).draw(unmet)
            taken[period] += kinds.draw(fresh, kinds.supplier, drawn)
            unmet -= drawn.sum()
    found = Purchases(kinds, taken, kinds, np.zeros(suppliers, dtype=bool), unmet)
    found = _as_counted(found, account, notes)
    if unmet >= ONE_DOSE:
        doses = amount(unmet, "dose") + account.of_product
        cause = f"{doses} were ordered before the supply table releases them"
        remedy = "They come off the next deliveries. If they are further ones, add them to it."
        notes.warn(cause, scenario.tables["ordered"].file, remedy=remedy)
    return found


def _kinds(account: Account) -> tuple[Lots, Array]:
    """An empty lot for each kind of dose, and the doses released by period and kind."""
    batches, supply = account.batches, account.supply
    (so_far,) = (account.suppliers[batches.supplier] & (batches.period < len(supply))).nonzero()
    period, supplier = batches.period[so_far], batches.supplier[so_far]
    unreleased = [(one, np.inf) for one in np.setdiff1d(account.suppliers.nonzero(), supplier)]
    labels = [*zip(supplier, batches.expires[so_far], strict=True), *unreleased]
    labels_once, kind = np.unique(np.reshape(labels, (-1, 2)), axis=0, return_inverse=True)
    released = np.zeros((len(supply), len(labels_once)))
    doses = supply[period, supplier] * batches.share[so_far]
    np.add.at(released, (period, kind.ravel()[: len(so_far)]), doses)
    suppliers, expires = labels_once.T
    return Lots.of(0 * suppliers, suppliers, expires=expires), released


def _as_counted(found: Purchases, account: Account, notes: Notes) -> Purchases:
    """A supplier that was counted holds that, plus its deliveries since, less the orders since.

    A count that bears no date is of the period's first day. No count brings back what was ordered.
    """
    present, orders = account.present, account.orders
    scenario, now, table = present.scenario, present.period, present.scenario.tables["supply"]
    waiting, counted = found.waiting, found.counted.copy()
    counts = account.counts[account.counts["outlet"] == NOWHERE]
    counts = counts.fillna({"counted": present.day - present.days_late})
    for (supplier, day), doses in counts.groupby(["supplier", "counted"])["doses"].sum().items():
        later = table.rows["doses"].where(table.rows["date"] - present.days_late >= day, 0)
        deliveries = replace(table, rows=table.rows.assign(doses=later))
        delivered = build_supply(deliveries, scenario.settings, Notes())[1][: now + 1, supplier]
        since = orders[orders["date"] >= day]
        periods = own_period(present, since["date"].to_numpy())
        shares = found.by_supplier(found.mix)[periods, supplier]
        waiting[supplier] = max(doses + delivered.sum() - since["doses"].to_numpy() @ shares, 0)
        counted[supplier] = True
    unordered = max(account.supply.sum() - orders["doses"].sum(), 0)
    ordered_since = orders["doses"][orders["date"] >= counts["counted"].min()].sum()
    if (excess := counts["doses"].sum() - ordered_since - unordered) >= ONE_DOSE:
        doses = amount(excess, "dose") + account.of_product
        cause = f"the suppliers hold {doses} more than the supply less the orders"
        remedy = "They are not ordered. If they are further ones, add them to the supply table."
        notes.warn(cause, scenario.tables["stock"].file, remedy=remedy)
    in_turn, too_many = np.argsort(counted, kind="stable"), waiting.sum(keepdims=True) - unordered
    waiting[in_turn] -= fill_in_turn(too_many, waiting[in_turn, None])[:, 0]
    left = _with_dates(waiting, counts.dropna(subset="expires"), found, present)
    return replace(found, left=left, counted=counted)


def _with_dates(waiting: Array, dated: pd.DataFrame, found: Purchases, present: Present) -> Lots:
    """The doses `waiting` at each supplier as lots: those `dated` by a count, then its freshest.

    Expired doses that a count no longer finds stay among the lots, so that they count as wasted.
    """
    start, suppliers = present.scenario.settings.start.toordinal(), len(waiting)
    lots = Lots.of(dated["doses"], dated["supplier"], expires=dated["expires"] - start + 1)
    undated = waiting - lots.at_suppliers(suppliers)
    lots.draw(lots.stage == AT_SUPPLIER, lots.supplier, -undated)
    spare = replace(found.kinds, doses=found.kinds.doses.copy())
    kept = spare.draw(spare.doses > 0, spare.supplier, undated, turn=-spare.expires)
    expired = spare.expires <= present.day - start
    kept += spare.draw(expired, spare.supplier, found.waiting - waiting)
    lots.add(replace(spare, doses=kept))
    missing = np.maximum(undated - found.waiting, 0)
    lots.add(Lots.of(missing, np.arange(suppliers), expires=found.freshest))
    return lots
