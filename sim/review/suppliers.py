"""What a real campaign's suppliers still hold, from the supply, the orders and any count."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, ratio, totals
from foredose.scenarios.building.supply import build_supply
from foredose.scenarios.counting.series import day_text
from foredose.scenarios.logbook import NOWHERE
from foredose.scenarios.notes import Notes, amount
from foredose.scenarios.present import Present
from foredose.sim.orders import ONE_DOSE
from foredose.sim.supply.money import Tariff
from foredose.sim.supply.room import fill_in_turn


@dataclass(frozen=True)
class Purchases:
    """How the supply released by a review was drawn on."""

    bought: Array  # period up to the review's, supplier: doses
    waiting: Array  # supplier: doses not yet ordered
    counted: Array  # supplier: whether that rests on a count of its stock
    ahead: float  # doses ordered before they were released, which the next deliveries must meet

    @property
    def mix(self) -> Array:
        """By period and supplier, its share of the doses bought then; alike if none were."""
        weights = self.bought + 1e-9 * (self.bought.sum(axis=1, keepdims=True) == 0)
        return ratio(weights, weights.sum(axis=1, keepdims=True))


def own_period(present: Present, days: Array) -> Array:
    """The period of the user's scenario that holds each day number; 0 before the start."""
    settings = present.scenario.settings
    since_start = days - settings.start.toordinal() + present.days_late
    return np.asarray(since_start // settings.period_days).astype(int).clip(min=0)


def purchases(
    present: Present, orders: pd.DataFrame, counts: pd.DataFrame, notes: Notes, said: list[str]
) -> Purchases:
    """Draw the `orders` from the suppliers as the world would, then heed any of their `counts`.

    Before the first order on record, all supply is taken to have been shipped. What had to be
    assumed is added to `said`.
    """
    scenario, now = present.scenario, present.period
    settings, supply, prices = scenario.settings, scenario.records.supply, scenario.records.prices
    orders = orders[(orders["doses"] > 0) | ~(orders["center"] > 0)]
    periods = own_period(present, orders["date"].to_numpy())
    ordered, first = totals(orders["doses"].to_numpy(), periods, now + 1), periods.min(initial=now)
    bought, waiting, unmet = supply[: now + 1].copy(), np.zeros(supply.shape[1]), 0.0
    for period in range(first, now + 1):
        waiting, unmet, bought[period] = waiting + supply[period], unmet + ordered[period], 0
        for share in 1 - settings.logistics.reserve, 1:  # the reserve is drawn on last
            drawn = Tariff(settings, period, waiting * share, prices[period]).draw(unmet)
            waiting, unmet = waiting - drawn, unmet - drawn.sum()
            bought[period] += drawn
    found = Purchases(bought, waiting, np.zeros(len(waiting), dtype=bool), unmet)
    found = _as_counted(found, present, orders, counts[counts["outlet"] == NOWHERE], notes)

    if shipped := supply[:first, ~found.counted].sum():
        day = day_text(settings.date(first).toordinal() - present.days_late)
        said.append(
            f"The {amount(shipped, 'dose')} supplied before {day} are taken to have been shipped, "
            "as no table says otherwise."
        )
    if unmet >= ONE_DOSE:
        cause = f"{amount(unmet, 'dose')} were ordered before the supply table releases them"
        remedy = "They come off the next deliveries. If they are further ones, add them to it."
        notes.warn(cause, scenario.tables["ordered"].file, remedy=remedy)
    left = (found.waiting - supply[now])[~found.counted].sum()
    if len(periods) and periods.max() < now - 1 and left >= ONE_DOSE:
        cause = (
            f"the last order is of {day_text(orders['date'].max())}, so {amount(left, 'dose')} of "
            "earlier periods are taken to wait at the suppliers"
        )
        remedy = "If they were ordered, add that order, or they will be ordered twice."
        notes.warn(cause, scenario.tables["ordered"].file, remedy=remedy)
    return found


def _as_counted(
    found: Purchases, present: Present, orders: pd.DataFrame, counts: pd.DataFrame, notes: Notes
) -> Purchases:
    """A supplier that was counted holds that, plus its deliveries since, less the orders since.

    A count that bears no date is of the period's first day. No count brings back what was ordered.
    """
    scenario, now, table = present.scenario, present.period, present.scenario.tables["supply"]
    waiting, counted = found.waiting.copy(), found.counted.copy()
    counts = counts.fillna({"counted": present.day - present.days_late})
    for (supplier, day), doses in counts.groupby(["supplier", "counted"])["doses"].sum().items():
        later = table.rows["doses"].where(table.rows["date"] - present.days_late >= day, 0)
        deliveries = replace(table, rows=table.rows.assign(doses=later))
        delivered = build_supply(deliveries, scenario.settings, Notes())[1][: now + 1, supplier]
        since = orders[orders["date"] >= day]
        shares = found.mix[own_period(present, since["date"].to_numpy()), supplier]
        waiting[supplier] = max(doses + delivered.sum() - since["doses"].to_numpy() @ shares, 0)
        counted[supplier] = True
    unordered = max(scenario.records.supply[: now + 1].sum() - orders["doses"].sum(), 0)
    ordered_since = orders["doses"][orders["date"] >= counts["counted"].min()].sum()
    if (excess := counts["doses"].sum() - ordered_since - unordered) >= ONE_DOSE:
        cause = f"the suppliers hold {amount(excess, 'dose')} more than the supply less the orders"
        remedy = "They are not ordered. If they are further ones, add them to the supply table."
        notes.warn(cause, scenario.tables["stock"].file, remedy=remedy)
    in_turn, too_many = np.argsort(counted, kind="stable"), waiting.sum(keepdims=True) - unordered
    waiting[in_turn] -= fill_in_turn(too_many, waiting[in_turn, None])[:, 0]
    return replace(found, waiting=waiting, counted=counted)
