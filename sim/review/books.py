"""Where a campaign stands at a review. A real one's books are drawn up from the user's tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, spread, totals
from foredose.scenarios.counting.series import day_text
from foredose.scenarios.logbook import NOWHERE, latest_counts, past_orders
from foredose.scenarios.notes import InputError, Notes, amount
from foredose.scenarios.present import Present
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import LeadSpread
from foredose.sim.disease.owed import Owed
from foredose.sim.lots import Lots
from foredose.sim.orders import ONE_DOSE
from foredose.sim.review.accounts import Account, accounts
from foredose.sim.review.audit import check_balances
from foredose.sim.review.balance import Balance, balanced_lots
from foredose.sim.review.courses_so_far import keep_for_seconds, owed_at_review
from foredose.sim.review.second_doses import pressing
from foredose.sim.review.suppliers import (
    Purchases,
    on_record_from,
    order_dates,
    own_period,
    purchases,
)
from foredose.sim.supply.money import ALL_LINKS, by_links_left, cost_to_finish
from foredose.sim.supply.room import fill_in_turn
from foredose.sim.truth import Truth

ROUNDING_PACKS = 3  # rounding never moves an order, or leaves a region short, by as many


@dataclass(frozen=True)
class Books:
    """All that a `World` needs to carry on from a review."""

    lots: Lots  # where every dose is, those released at this review included
    subregion_given: Array  # past period, sub-region: doses given
    spent: float  # money paid out so far
    center_ready: Array  # as in `Observation`
    last_order: Array | None = None  # likewise
    carried: Array | None = None  # region, product: first doses owed from rounding to packs
    fixed: Array | None = None  # as in `Observation`
    owed: Owed | None = None  # with products, the second doses owed
    # The dosing of the second doses that were given before their first had taken effect. Nobody is
    # owed those any more, and the epidemic takes them in the review's period.
    given_early: Array | float = 0

    @property
    def period(self) -> int:
        """The period that the review begins."""
        return len(self.subregion_given)

    @classmethod
    def at_the_start(cls, truth: Truth) -> "Books":
        """The books as a campaign begins, with its first supply released."""
        lots = truth.batches.lots(0, truth.supply)
        never = np.full(len(truth.network.regions), np.inf)
        return cls(lots, np.zeros((0, len(truth.network.subregions))), 0, never, owed=truth.owed)


@dataclass(frozen=True)
class RealReview:
    """A review of a real campaign."""

    # The campaign so far. From the review on, its betas mean nothing until a forecast's are put in.
    truth: Truth
    books: Books  # where it stands
    balances: list[Balance]  # for each product, what has become of the doses released
    # for each product, doses taken to have left the suppliers, beyond the orders on record
    unlisted: list[float]
    assumptions: list[str]  # a sentence on each thing that the tables left open
    notes: Notes  # on the tables `stock` and `ordered`

    @property
    def balance(self) -> Balance:
        """The balance of all products together."""
        return Balance._make(sum(parts) for parts in zip(*self.balances, strict=True))


def real_review(present: Present, spent: float | None = None) -> RealReview:
    """Draw up a real campaign's books. `spent` is the money paid out so far, if it is known.

    Raises InputError if the tables are unsound, or would have doses ordered twice.
    """
    scenario, notes, said = present.scenario, Notes(), list[str]()
    orders = past_orders(scenario, present.day, notes)
    counts = latest_counts(scenario, present.day, notes)
    notes.raise_errors()
    first, products = on_record_from(present, orders), accounts(present, orders, counts)
    bought = [purchases(account, first, notes) for account in products]
    _say_what_was_shipped(present, orders, bought, notes, said)
    lots, balances = Lots.of([]), []
    for account, its_purchases in zip(products, bought, strict=True):
        its_lots, balance = balanced_lots(account, its_purchases)
        lots.add(its_lots)
        balances.append(balance)
    check_balances(products, bought, balances, notes, said)
    center_ready = _center_ready(present, orders, said)
    books = Books(
        lots,
        _by_subregion(scenario),
        _spent(present, lots, bought, center_ready, spent, said),
        center_ready,
        *_last_order(scenario, orders, said),
    )
    unlisted = [
        max(balance.released - its.waiting.sum() - account.orders["doses"].sum(), 0)
        for account, its, balance in zip(products, bought, balances, strict=True)
    ]
    truth = Truth.of(_as_planned(products, bought))
    truth = replace(truth, batches=products[0].batches)
    return RealReview(
        truth, _with_courses(books, truth, scenario, said), balances, unlisted, said, notes
    )


def _as_planned(products: list[Account], bought: list[Purchases]) -> Scenario:
    """The scenario to its end, in whole doses, with lead times as planned and the supply left."""
    present = products[0].present
    scenario, supply = present.scenario, present.scenario.records.supply.copy()
    later = supply[present.period + 1 :]
    for account, its in zip(products, bought, strict=True):
        own = (later * account.suppliers).reshape(-1, 1)
        later -= fill_in_turn(np.array([its.ahead]), own).reshape(later.shape)
    logistics = {
        "pack_size": scenario.settings.logistics.pack_size or 1,
        "lead_spread": LeadSpread().model_dump(),
    }
    scenario = scenario.with_settings({"logistics": logistics})
    return replace(scenario, records=replace(scenario.records.to_the_end(), supply=supply))


def _say_what_was_shipped(
    present: Present, orders: pd.DataFrame, bought: list[Purchases], notes: Notes, said: list[str]
) -> None:
    """Say what is assumed of the supply from before the first order, and since the last."""
    scenario, now, first = present.scenario, present.period, on_record_from(present, orders)
    uncounted = ~np.any([its.counted for its in bought], axis=0)
    supply, dates = scenario.records.supply[:, uncounted], order_dates(orders)
    if shipped := supply[:first].sum():
        day = day_text(scenario.settings.date(first).toordinal() - present.days_late)
        said.append(
            f"The {amount(shipped, 'dose')} supplied before {day} are taken to have been shipped, "
            "as no table says otherwise."
        )
    left = sum(its.waiting[uncounted].sum() for its in bought) - supply[now].sum()
    if len(dates) and own_period(present, dates).max() < now - 1 and left >= ONE_DOSE:
        cause = (
            f"the last order is of {day_text(dates.max())}, so {amount(left, 'dose')} of "
            "earlier periods are taken to wait at the suppliers"
        )
        remedy = "If they were ordered, add that order, or they will be ordered twice."
        notes.warn(cause, scenario.tables["ordered"].file, remedy=remedy)


def _with_courses(books: Books, truth: Truth, scenario: Scenario, said: list[str]) -> Books:
    """The books with any second doses owed. Stock of no stated purpose is kept for those."""
    if not truth.owed:
        return books
    owed, given_early = owed_at_review(truth, truth.owed, books.period)
    if "stock" not in scenario.tables or "second_doses" not in scenario.tables["stock"].rows:
        rules = truth.rules
        wanted = pressing(owed, rules.planning.second_doses) / (1 - rules.logistics.wastage)
        if (kept := keep_for_seconds(books.lots, wanted, truth.network.outlet_region)) >= ONE_DOSE:
            said.append(
                f"{amount(kept, 'dose')} in stock are taken to be kept for the second doses of "
                "this period. The column second_doses of `stock` can say otherwise."
            )
    return replace(books, owed=owed, given_early=given_early)


def _center_ready(present: Present, orders: pd.DataFrame, said: list[str]) -> Array:
    scenario, centers = present.scenario, present.scenario.settings.centers
    opened, ready = orders[orders["center"] > 0], np.full(len(scenario.regions), np.inf)
    periods = own_period(present, opened["date"].to_numpy()) + centers.opening_periods
    np.minimum.at(ready, opened["region"].to_numpy(), periods)
    if len(opened) and not centers.capacity:
        file = scenario.tables["ordered"].file
        raise InputError(f"{file}, row {opened.index[0]}: a center needs centers.capacity above 0.")
    if centers.capacity and orders.empty and present.period:
        said.append("No earlier orders are on record, so no mass center is taken to be open.")
    return ready


def _last_order(
    scenario: Scenario, orders: pd.DataFrame, said: list[str]
) -> tuple[Array | None, Array | None]:
    """`Books.last_order` and `carried`. An order that was changed by hand counts as it went.

    A review's order is all the rows from under half a period before its last.
    """
    settings, regions = scenario.settings, len(scenario.regions)
    rows = orders[orders["region"] != NOWHERE].sort_values("date", kind="stable")
    sizes = [one.pack_size for one in settings.products.values()] or [None]
    reach = ROUNDING_PACKS * np.array([x or settings.logistics.pack_size or 0 for x in sizes])
    first = rows["doses"] - rows["second_doses"]
    planned = rows["planned"].where(abs(rows["planned"] - first) < reach[rows["product"]], first)
    last_day = rows["date"][planned >= ONE_DOSE].max()
    last = rows["date"].between(last_day - settings.period_days / 2, last_day, inclusive="right")
    if settings.logistics.max_change is not None:
        days = sorted({day_text(day) for day in rows["date"][last].agg(["min", "max"]).dropna()})
        which = f"the order of {' to '.join(days)}" if days else "an order by population"
        said.append(f"The limit on change is measured from {which}.")
    doses = totals(planned[last].to_numpy(float), rows["region"][last].to_numpy(), regions)
    recent = rows[rows["date"] > rows["date"].max() - settings.period_days / 2]
    pairs = pd.MultiIndex.from_product([range(regions), range(len(sizes))])
    owed = recent.groupby(["region", "product"])["carried"].last().reindex(pairs).fillna(0)
    carried = owed.to_numpy(float).reshape(regions, -1).clip(-reach, reach)
    return doses if last.any() else None, carried


def _by_subregion(scenario: Scenario) -> Array:
    """The campaign's doses by period and sub-region: by `doses_given`, or else by the willing."""
    network, weights = scenario.network, scenario.network.willing_people + 1e-9
    table, given = (
        scenario.tables.get("subregions"),
        scenario.records.doses[scenario.records.history :],
    )
    if table is not None and "doses_given" in table.rows:
        stated = table.rows.set_index("subregion")["doses_given"].reindex(network.subregions)
        known, region_of = stated.fillna(0).to_numpy(), network.subregion_region
        rest = np.maximum(given.sum(axis=0) - network.by_region(known), 0)
        known = known + spread(rest, weights * stated.isna().to_numpy(), region_of)
        weights = np.where(network.by_region(known)[region_of] > 0, known, weights)
    shared = [spread(doses, weights, network.subregion_region) for doses in given]
    return np.reshape(shared, (len(given), len(weights)))


def _spent(
    present: Present,
    lots: Lots,
    bought: list[Purchases],
    center_ready: Array,
    spent: float | None,
    said: list[str],
) -> float:
    """The money `spent`, or else what the doses shipped and the centers opened should have cost."""
    rules, records, now = present.scenario.settings, present.scenario.records, present.period
    if spent is not None and rules.budget is None:
        raise InputError("--spent cannot act, as there is no budget. Set `budget`.")
    if spent is not None and not 0 <= spent < np.inf:
        raise InputError(f"--spent is {spent}. Give a sum of 0 or more.")
    if spent is not None or rules.budget is None:
        return spent or 0
    shipped = records.supply[: now + 1].sum(axis=0) - sum(its.waiting for its in bought)
    by_period = np.sum([its.by_supplier(its.taken) for its in bought], axis=0)
    without_holding = [cost_to_finish(rules, rules.total_periods, n) for n in range(ALL_LINKS + 1)]
    spent = float(
        (by_period * records.prices[: now + 1]).sum()
        + (shipped - by_period.sum(axis=0)) @ records.prices[now]
        + shipped.sum() * without_holding[-1]
        - by_links_left(lots, len(present.scenario.network.sites)) @ without_holding[:-1]
        + np.isfinite(center_ready).sum() * rules.centers.opening_cost
    )
    if spent > 0:
        said.append(
            f"The money spent is estimated at {spent:,.0f} of {rules.budget:,.0f}, from the doses "
            "shipped and the centers opened. Give the true sum with --spent."
        )
    return max(spent, 0)
