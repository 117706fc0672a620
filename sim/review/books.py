"""Where a campaign stands at a review. A real one's books are drawn up from the user's tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, spread, totals
from foredose.scenarios.counting.series import day_text
from foredose.scenarios.logbook import NOWHERE, latest_counts, past_orders
from foredose.scenarios.notes import WARNING_SHARE, InputError, Notes, listing
from foredose.scenarios.present import Present
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import LeadSpread
from foredose.sim.orders import ONE_DOSE
from foredose.sim.review.balance import Balance, balanced_lots
from foredose.sim.review.suppliers import Purchases, own_period, purchases
from foredose.sim.supply.lots import Lots
from foredose.sim.supply.money import ALL_LINKS, by_links_left, cost_to_finish
from foredose.sim.supply.room import fill_in_turn
from foredose.sim.truth import Truth

ROUNDING_PACKS = 3  # rounding never moves an order, or leaves a region short, by as many


@dataclass(frozen=True)
class Books:
    """All that a `World` needs to carry on from a review. `Observation` describes the last four."""

    lots: Lots  # where every dose is, those released at this review included
    subregion_given: Array  # past period, sub-region: doses given
    spent: float  # money paid out so far
    center_ready: Array
    last_order: Array | None = None
    carried: Array | None = None
    fixed: Array | None = None

    @property
    def period(self) -> int:
        """The period that the review begins."""
        return len(self.subregion_given)

    @classmethod
    def at_the_start(cls, truth: Truth) -> "Books":
        """The books as a campaign begins, with its first supply released."""
        lots = truth.batches.lots(0, truth.supply)
        never = np.full(len(truth.network.regions), np.inf)
        return cls(lots, np.zeros((0, len(truth.network.subregions))), 0, never)


@dataclass(frozen=True)
class RealReview:
    """A review of a real campaign."""

    # The campaign so far. From the review on, its betas mean nothing until a forecast's are put in.
    truth: Truth
    books: Books  # where it stands
    balance: Balance  # what has become of the doses released
    unlisted: float  # doses taken to have left the suppliers, beyond the orders on record
    assumptions: list[str]  # a sentence on each thing that the tables left open
    notes: Notes  # on the tables `stock` and `ordered`


def real_review(present: Present, spent: float | None = None) -> RealReview:
    """Draw up a real campaign's books. `spent` is the money paid out so far, if it is known.

    Raises InputError if the tables are unsound, or would have doses ordered twice.
    """
    scenario, notes, said = present.scenario, Notes(), list[str]()
    orders = past_orders(scenario, present.day, notes)
    counts = latest_counts(scenario, present.day, notes)
    notes.raise_errors()
    bought = purchases(present, orders, counts, notes, said)
    lots, balance = balanced_lots(present, orders, counts, bought)
    _check_balance(present, balance, bought, notes)
    _say_what_is_uncounted(present, balance, counts, notes, said)
    center_ready = _center_ready(present, orders, said)
    books = Books(
        lots,
        _by_subregion(scenario),
        _spent(present, lots, bought, center_ready, spent, said),
        center_ready,
        *_last_order(scenario, orders, said),
    )
    unlisted = max(balance.released - bought.waiting.sum() - orders["doses"].sum(), 0)
    truth = Truth.of(_as_planned(present, bought.ahead))
    return RealReview(truth, books, balance, unlisted, said, notes)


def _as_planned(present: Present, ordered_ahead: float) -> Scenario:
    """The scenario to its end, in whole doses, with lead times as planned and the supply left."""
    scenario, supply = present.scenario, present.scenario.records.supply.copy()
    later = supply[present.period + 1 :].reshape(-1, 1)
    later -= fill_in_turn(np.array([ordered_ahead]), later)
    logistics = {
        "pack_size": scenario.settings.logistics.pack_size or 1,
        "lead_spread": LeadSpread().model_dump(),
    }
    scenario = scenario.with_settings({"logistics": logistics})
    return replace(scenario, records=replace(scenario.records.to_the_end(), supply=supply))


def _check_balance(present: Present, balance: Balance, bought: Purchases, notes: Notes) -> None:
    """Warn of doses that are unaccounted for or expired. Refuse books that lack an order."""
    scenario, gaps = present.scenario, balance.unaccounted
    lost, surplus = _by_region(scenario, gaps), _by_region(scenario, -gaps)
    if "ordered" in scenario.tables and _lacks_an_order(present, -gaps.sum(), bought):
        notes.error(
            f"more doses were given or counted than were ordered ({surplus}), so an order seems to "
            "be missing, and its doses would be ordered twice",
            scenario.tables["ordered"].file,
            remedy="Add it. If none is missing, give each supplier's stock in the table `stock`.",
        )
        notes.raise_errors()
    if lost:
        cause = f"doses unaccounted for, as neither given, in stock nor on the way ({lost})"
        notes.warn(
            cause, remedy="The plan does without them. Check the vaccinations and the stock."
        )
    if surplus:
        cause = f"more doses were given or counted than were ordered ({surplus})"
        notes.warn(cause, remedy="Check the supply, the orders, the vaccinations and the stock.")
    if expired := _by_region(scenario, balance.expired):
        notes.warn(f"expired doses count as wasted ({expired})", scenario.tables["stock"].file)


def _lacks_an_order(present: Present, surplus: float, bought: Purchases) -> bool:
    """Whether a `surplus` in the regions could be doses that seem to wait at the suppliers."""
    supply, now = present.scenario.records.supply[:, ~bought.counted].sum(axis=1), present.period
    reserve = present.scenario.settings.logistics.reserve
    usual, waiting = supply[: now + 1].mean(), bought.waiting[~bought.counted].sum()
    earlier = waiting - supply[now] - supply[now - 1] * reserve / (1 - reserve)
    this_periods = present.days_late and surplus > 0.9 * waiting > WARNING_SHARE * usual
    return bool(this_periods or min(surplus, earlier) > WARNING_SHARE * usual + ONE_DOSE)


def _by_region(scenario: Scenario, doses: Array) -> str:
    """Doses as in a `Balance`, the most first, in words such as "500 in North, 20 in South"."""
    names, most_first = [*scenario.regions, "no known region"], np.argsort(-doses, kind="stable")
    return listing((f"{doses[at]:,.0f} in {names[at]}" for at in most_first if doses[at] >= 1), 5)


def _say_what_is_uncounted(
    present: Present, balance: Balance, counts: pd.DataFrame, notes: Notes, said: list[str]
) -> None:
    scenario = present.scenario
    counted = scenario.network.outlet_region[counts["outlet"][counts["outlet"] != NOWHERE]]
    uncounted = balance.in_stock * ~np.isin(np.arange(len(balance.in_stock)), counted)
    if where := _by_region(scenario, uncounted):
        cause = f"doses ordered and not on record as given are taken to be in stock ({where})"
        notes.warn(cause, remedy="Count them in the table `stock`.")
    if (present.period or present.days_late) and not scenario.records.has_vaccinations:
        said.append("No vaccinations are on record, so nobody is taken to have had a dose.")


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
    reach = ROUNDING_PACKS * (settings.logistics.pack_size or 0)
    planned = rows["planned"].where(abs(rows["planned"] - rows["doses"]) < reach, rows["doses"])
    last_day = rows["date"][planned >= ONE_DOSE].max()
    last = rows["date"].between(last_day - settings.period_days / 2, last_day, inclusive="right")
    if settings.logistics.max_change is not None:
        days = sorted({day_text(day) for day in rows["date"][last].agg(["min", "max"]).dropna()})
        which = f"the order of {' to '.join(days)}" if days else "an order by population"
        said.append(f"The limit on change is measured from {which}.")
    doses = totals(planned[last].to_numpy(float), rows["region"][last].to_numpy(), regions)
    recent = rows[rows["date"] > rows["date"].max() - settings.period_days / 2]
    owed = recent.groupby("region")["carried"].last().reindex(range(regions)).fillna(0)
    return doses if last.any() else None, owed.to_numpy(float).clip(-reach, reach)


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
    bought: Purchases,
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
    shipped = records.supply[: now + 1].sum(axis=0) - bought.waiting
    without_holding = [cost_to_finish(rules, rules.total_periods, n) for n in range(ALL_LINKS + 1)]
    spent = float(
        (bought.bought * records.prices[: now + 1]).sum()
        + (shipped - bought.bought.sum(axis=0)) @ records.prices[now]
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
