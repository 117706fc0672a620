"""Observes a real campaign: its inventory comes from the user's tables, and not from a world."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, spread, totals
from foredose.scenarios.building.logbook import Lot, Stock, build_stock, in_region, past_orders
from foredose.scenarios.counting.series import day_text, period_of
from foredose.scenarios.notes import InputError, Notes, amount
from foredose.scenarios.scenario import Scenario
from foredose.sim.disease.calibration import calibrate
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.disease.recorded import Recorded
from foredose.sim.orders import ONE_DOSE
from foredose.sim.review.observation import Observation
from foredose.sim.review.tracking import Observer
from foredose.sim.supply.inventory import Arrivals, Inventory
from foredose.sim.supply.money import ALL_LINKS, Tariff, cost_to_finish

ROUNDING_PACKS = 3  # rounding never moves an order, or leaves a region short, by as many


@dataclass(frozen=True)
class LiveReview:
    """A review of a real campaign."""

    observation: Observation  # what a policy is shown
    assumptions: list[str]  # a sentence on each thing that the tables left open
    notes: Notes  # on the tables `stock` and `ordered`
    orders: pd.DataFrame  # the earlier orders, as `past_orders` gives them
    unlisted: float  # doses taken to have left the suppliers, beyond those in `orders`


def live_review(scenario: Scenario, spent: float | None = None) -> LiveReview:
    """The review of a scenario from `load_present`. `spent` is the money paid out so far, if known.

    Raises InputError if the cases, the stock or the earlier orders are unsound.
    """
    settings, network, records = scenario.settings, scenario.network, scenario.records
    tallies, notes, said = records.at_reviews(), Notes(), list[str]()
    now = tallies[-1].period
    day = settings.date(now).toordinal()
    recorded = Recorded.of(tallies[-1], settings, network.groups)
    calibrate(scenario, Epidemic.of(settings).unscreened(), recorded)
    orders = past_orders(scenario.tables, network, day, notes)
    stock = build_stock(scenario.tables, network, records.suppliers, day, notes)
    notes.raise_errors()

    if stock is None:
        stock = _assumed_stock(scenario, orders, day, said)
    bought, at_suppliers = _purchases(scenario, orders, stock, now, said)
    center_ready = _center_ready(scenario, orders, said)
    group_given = recorded.doses[len(recorded.doses) - now :]
    if now and not records.has_vaccinations:
        said.append("No vaccinations are on record, so nobody is taken to have had a dose.")
    last_order, carried = _last_order(scenario, orders, said)
    inventory = Inventory(
        period=now,
        given=group_given.sum(axis=2),
        group_given=group_given,
        subregion_given=_by_subregion(scenario, group_given.sum(axis=2)),
        stock=stock.on_hand,
        in_transit=_by_order(scenario, stock.on_the_way, now),
        arrivals=_arrivals(scenario, stock.on_the_way),
        center_ready=center_ready,
        at_suppliers=at_suppliers,
        money_left=_money_left(scenario, stock, bought, center_ready, spent, said),
        still_willing=1.0,
        last_order=last_order,
        carried=carried,
    )
    observer = Observer(settings.rules(), network, records.supply, records.prices)
    unlisted = max(bought.sum() - orders["doses"].sum(), 0)
    return LiveReview(observer.observe(tallies, inventory), said, notes, orders, unlisted)


def _assumed_stock(scenario: Scenario, orders: pd.DataFrame, day: int, said: list[str]) -> Stock:
    """With no table of stock: nothing on hand, and on the way what was ordered too lately."""
    network, lots = scenario.network, []
    for date, rows in orders[orders["region"] >= 0].dropna(subset="doses").groupby("date"):
        doses, days = np.zeros(len(network.outlet_region)), date + network.outlet_lead - day
        if days.max() > 0:
            for region, ordered in zip(rows["region"], rows["doses"], strict=True):
                outlets, shares = in_region(network, region)
                doses[outlets] += ordered * shares
            lots.append(Lot(doses * (days > 0), days.clip(min=0)))
    coming = sum(lot.doses.sum() for lot in lots)
    said.append(
        "There is no table of stock, so no dose is taken to be on hand"
        + (f", and {amount(coming, 'dose')} of earlier orders to be" if coming else " or")
        + " on the way."
    )
    unstated = np.full(len(scenario.records.suppliers), np.nan)
    return Stock(np.zeros(len(network.outlet_region)), lots, unstated)


def _purchases(
    scenario: Scenario, orders: pd.DataFrame, stock: Stock, now: int, said: list[str]
) -> tuple[Array, Array]:
    """The doses bought, by period up to this one and supplier, and those that can be ordered now.

    Earlier orders are drawn as the world draws them. What the suppliers could not meet at the time
    comes out of their next deliveries. Before the first order on record, all supply was shipped.
    """
    settings, supply, prices = scenario.settings, scenario.records.supply, scenario.records.prices
    orders = orders.dropna(subset="doses")
    periods = period_of(orders["date"].to_numpy(), settings).clip(min=0)
    ordered, first = totals(orders["doses"].to_numpy(), periods, now + 1), periods.min(initial=now)
    bought, waiting, unmet = supply[: now + 1].copy(), np.zeros(supply.shape[1]), 0.0
    for period in range(first, now + 1):
        waiting, unmet, bought[period] = waiting + supply[period], unmet + ordered[period], 0
        for share in 1 - settings.logistics.reserve, 1:  # the reserve is drawn on last
            drawn = Tariff(settings, period, waiting * share, prices[period]).draw(unmet)
            waiting, unmet = waiting - drawn, unmet - drawn.sum()
            bought[period] += drawn

    stated = ~np.isnan(stock.at_suppliers)
    at_suppliers = np.where(stated, stock.at_suppliers + supply[now], waiting)
    gone = np.maximum(supply[: now + 1].sum(axis=0) - at_suppliers, 0)
    for supplier in np.flatnonzero(stated):  # its earliest deliveries went first
        running = np.minimum(supply[: now + 1, supplier].cumsum(), gone[supplier])
        if abs(bought[:, supplier].sum() - gone[supplier]) >= ONE_DOSE:
            bought[:, supplier] = np.diff(running, prepend=0)
    if shipped := supply[:first, ~stated].sum():
        said.append(
            f"The {amount(shipped, 'dose')} supplied before {settings.date(first)} are taken to "
            "have been shipped, as no table says otherwise."
        )
    left = at_suppliers.sum() - supply[now].sum()
    if left >= ONE_DOSE:
        said.append(f"Of the earlier supply, {amount(left, 'dose')} still wait at the suppliers.")
    elif left <= -ONE_DOSE:
        said.append(f"Earlier orders have taken {amount(-left, 'dose')} of this period's supply.")
    return bought, at_suppliers


def _center_ready(scenario: Scenario, orders: pd.DataFrame, said: list[str]) -> Array:
    settings, opened = scenario.settings, orders[orders["center"] > 0]
    ready = np.full(len(scenario.regions), np.inf)
    periods = period_of(opened["date"].to_numpy(), settings) + settings.centers.opening_periods
    np.minimum.at(ready, opened["region"].to_numpy(), periods)
    if len(opened) and not settings.centers.capacity:
        file = scenario.tables["ordered"].file
        raise InputError(f"{file}, row {opened.index[0]}: a center needs centers.capacity above 0.")
    if settings.centers.capacity and orders.empty and scenario.review != settings.start:
        said.append("No earlier orders are on record, so no mass center is taken to be open.")
    return ready


def _last_order(
    scenario: Scenario, orders: pd.DataFrame, said: list[str]
) -> tuple[Array | None, Array | None]:
    """`Inventory.last_order` and `carried`. An order that was changed by hand counts as it went."""
    logistics, regions = scenario.settings.logistics, len(scenario.regions)
    rows = orders[orders["region"] >= 0].dropna(subset="doses").sort_values("date")
    reach = ROUNDING_PACKS * (logistics.pack_size or 0)
    planned = rows["planned"].where(abs(rows["planned"] - rows["doses"]) < reach, rows["doses"])
    dates = rows["date"][planned.groupby(rows["date"]).transform("sum") >= ONE_DOSE]

    def on(day: float, values: pd.Series) -> Array:
        then = rows["date"] == day
        return totals(values[then].to_numpy(float), rows["region"][then].to_numpy(), regions)

    if logistics.max_change is not None:
        last = f"the order of {day_text(dates.max())}" if len(dates) else "an order by population"
        said.append(f"The limit on change is measured from {last}.")
    carried = on(rows["date"].max(), rows["carried"].fillna(0)).clip(-reach, reach)
    return on(dates.max(), planned) if len(dates) else None, carried


def _by_subregion(scenario: Scenario, given: Array) -> Array:
    """Doses by period and region, shared among sub-regions by `doses_given`, or by the willing."""
    network, weights = scenario.network, scenario.network.willing_people + 1e-9
    table = scenario.tables.get("subregions")
    if table is not None and "doses_given" in table.rows:
        stated = table.rows.set_index("subregion")["doses_given"].reindex(network.subregions)
        known, region_of = stated.fillna(0).to_numpy(), network.subregion_region
        rest = np.maximum(given.sum(axis=0) - network.by_region(known), 0)
        known = known + spread(rest, weights * stated.isna().to_numpy(), region_of)
        weights = np.where(network.by_region(known)[region_of] > 0, known, weights)
    shared = [spread(doses, weights, network.subregion_region) for doses in given]
    return np.reshape(shared, (len(given), len(weights)))


def _by_order(scenario: Scenario, lots: list[Lot], now: int) -> Array:
    """`Inventory.in_transit`: each lot under the period whose order would arrive nearest to it."""
    network, settings = scenario.network, scenario.settings
    outlets = np.arange(len(network.outlet_region))
    doses = np.zeros((settings.periods + 1, len(outlets)))
    for lot in lots:
        lead = network.outlet_lead
        if lot.supplier is not None:
            lead = lead + network.supplier_delay[lot.supplier, network.outlet_region]
        period = np.rint(now + (lot.days - lead) / settings.period_days).clip(0, settings.periods)
        doses[period.astype(int), outlets] += lot.doses
    return doses[: max(now, np.flatnonzero(doses.any(axis=1)).max(initial=-1) + 1)]


def _arrivals(scenario: Scenario, lots: list[Lot]) -> Arrivals | None:
    if not lots and not scenario.network.supplier_delay.any():
        return None
    shape = len(lots), len(scenario.network.outlet_region)
    doses, days = [lot.doses for lot in lots], [lot.days for lot in lots]
    return Arrivals(np.reshape(doses, shape), np.reshape(days, shape))


def _money_left(
    scenario: Scenario,
    stock: Stock,
    bought: Array,
    center_ready: Array,
    spent: float | None,
    said: list[str],
) -> float:
    """The budget, less what is spent and what the doses already bought could still cost."""
    rules, network, now = scenario.settings, scenario.network, len(bought) - 1
    if rules.budget is None:
        if spent is not None:
            raise InputError("--spent cannot act, as there is no budget. Set `budget`.")
        return np.inf
    hubs = np.full(len(network.regions), -1)  # a dose for a hub has both inland links ahead
    last_link = np.append(network.site_lead, hubs)
    inland = np.append(network.inland_lead[: len(network.sites)], hubs)
    by_unpaid_links = np.zeros(ALL_LINKS)  # a link is paid for as a dose sets out on it
    for lot in Lot(stock.on_hand, 0 * stock.on_hand), *stock.on_the_way:
        unpaid = (lot.days > last_link).astype(int) + (lot.days > inland)
        by_unpaid_links += totals(lot.doses, unpaid, ALL_LINKS)
    to_finish = np.array([cost_to_finish(rules, now, links) for links in range(ALL_LINKS + 1)])
    if spent is None:
        used = max(bought.sum() - by_unpaid_links.sum(), 0)
        spent = float(
            (bought * scenario.records.prices[: now + 1]).sum()
            + used * cost_to_finish(rules, rules.periods, ALL_LINKS)
            + by_unpaid_links @ (to_finish[-1] - to_finish[:-1])
            + np.isfinite(center_ready).sum() * rules.centers.opening_cost
        )
        if spent:
            said.append(
                f"The money spent is estimated at {spent:,.0f} of {rules.budget:,.0f}, from the "
                "doses shipped and the centers opened. Give the true sum with --spent."
            )
    elif not 0 <= spent < np.inf:
        raise InputError(f"--spent is {spent}. Give a sum of 0 or more.")
    return float(max(rules.budget - spent - by_unpaid_links @ to_finish[:-1], 0))
