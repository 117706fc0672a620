"""The tables of a plan: the order and its splits, and what may follow."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from foredose.experiments.plan.continuation import QUANTILES, Continuation
from foredose.scenarios.arrays import Array, spread, totals
from foredose.scenarios.finder import HUB

PAST_PERIODS = 10  # of infections, shown before the forecast


def order_tables(own: Continuation, fair: Continuation) -> dict[str, pd.DataFrame]:
    """The order by region, sub-region, site and any group, in whole doses that add up."""
    first, second = whole(own.shipped.by_region).sum(axis=2)
    orders = pd.DataFrame({"region": own.observation.regions, "doses": first + second})
    orders["pro_rata_doses"] = whole(fair.order.ordered)
    if own.observation.products:
        orders = orders.assign(first_doses=first, second_doses=second)
    sites = _by_site(own)
    key = [name for name in ("region", "subregion", "product") if name in sites]
    subregions = sites.drop(columns="site").groupby(key, sort=False).sum().reset_index()
    tables = {"orders": orders, "subregions": subregions, "sites": sites}
    return tables | ({"groups": _by_group(own, first)} if len(own.observation.groups) > 1 else {})


def _by_site(own: Continuation) -> pd.DataFrame:
    """A row for each site, and each hub that gets doses; with products, for each that it gets."""
    network, stock = own.observation.network, own.observation.products
    hubs, region_of = [HUB] * len(network.regions), network.outlet_region
    places = pd.DataFrame(
        {
            "region": np.array(network.regions)[region_of],
            "subregion": [*np.array(network.subregions)[network.site_subregion], *hubs],
            "site": [*network.sites, *hubs],
        }
    )
    from_hubs = np.pad(np.floor(own.order.from_hubs + 1e-6), (0, len(hubs))).astype(int)

    def doses(dose: int, product: int) -> Array:
        by_outlet, by_region = (part[dose, :, product] for part in own.shipped)
        return _apportioned(whole(by_region), by_outlet, region_of)

    if stock:
        # What a hub sends on is whatever expires first there, so it has a row of its own.
        parts = [
            places.assign(
                product=name, doses=0, first_doses=doses(0, at), second_doses=doses(1, at)
            )
            for at, name in enumerate(stock.owed.vaccines.names)
        ]
        rows = pd.concat([*parts, places.assign(product="", from_hub_stock=from_hubs)]).fillna(0)
        rows["doses"] = rows["first_doses"] + rows["second_doses"]
        rows = rows.astype(dict.fromkeys(rows.columns[4:], int))
        rows = rows[rows["doses"] + rows["from_hub_stock"] > 0]
    else:
        rows = places.assign(doses=doses(0, 0), from_hub_stock=from_hubs)
        rows = rows[own.observation.outlets.is_site | (rows["doses"] > 0)]
    return rows.iloc[np.lexsort([rows.index, region_of[rows.index]])].reset_index(drop=True)


def _by_group(own: Continuation, doses: Array) -> pd.DataFrame:
    """Who is to get each region's first `doses`, and those that it has or awaits already."""
    observation, network = own.observation, own.observation.network
    region_of = np.repeat(np.arange(len(doses)), len(network.groups))
    by_outlet = observation.stock + observation.in_transit.sum(axis=0)
    earlier = totals(by_outlet, network.outlet_region, len(doses))
    first, both = own.takers(earlier), own.takers(earlier + doses)
    # Doses that are not given by the end go by who is waiting.
    takers = both - first + 1e-12 * (observation.takers.people + 1)
    return by_names(region=network.regions, group=network.groups.names).assign(
        doses=_apportioned(doses, takers.ravel(), region_of), earlier_doses=whole(first).ravel()
    )


def later(own: Continuation, fair: Continuation) -> pd.DataFrame:
    """The tentative orders and centers of the later periods, and of any follow-up that has some."""
    doses, fair_doses, centers = (
        whole(values[own.ahead][1:]).ravel()
        for values in (own.ledger.ordered, fair.ledger.ordered, own.ledger.opened)
    )
    rows = _dated(own, range(1, own.paths.shape[1]))
    rows = rows.assign(doses=doses, pro_rata_doses=fair_doses, center=centers)
    rules, any_doses = own.observation.rules, rows["date"][(doses > 0) | (fair_doses > 0)]
    return rows[(rows["date"] < str(rules.date(rules.periods))) | rows["date"].isin(any_doses)]


def given(own: Continuation, fair: Continuation) -> pd.DataFrame:
    """The doses that each region and any group is to give in each period, whenever ordered."""
    rows, names = _dated(own, range(own.paths.shape[1])), own.observation.groups.names
    if len(names) > 1:
        rows = rows.merge(pd.DataFrame({"group": names}), how="cross")
    (first, second), usual = (
        whole(np.array([one.ledger.group_given[own.ahead], one.second_doses])).reshape(2, -1)
        for one in (own, fair)
    )
    rows = rows.assign(doses=first + second, pro_rata_doses=usual.sum(axis=0))
    return rows.assign(first_doses=first, second_doses=second) if own.observation.products else rows


def forecast(own: Continuation) -> pd.DataFrame:
    """Each region's infections under the plan, with their 90% interval."""
    middle, low, high = np.quantile(own.infections.by_region, QUANTILES, axis=1).round(1)
    rows = _dated(own, range(len(middle)))
    return rows.assign(infections=middle.ravel(), low=low.ravel(), high=high.ravel())


def course(own: Continuation) -> pd.DataFrame:
    """The infections of all regions together: as reported, and then forecast with an interval."""
    observation = own.observation
    past = observation.infections[-PAST_PERIODS:].sum(axis=1)
    middle, low, high = np.quantile(own.infections.by_region.sum(axis=2), QUANTILES, axis=1)
    periods, blank = observation.period + np.arange(-len(past), len(middle)), np.nan * past
    columns = {"infections": (past, middle), "low": (blank, low), "high": (blank, high)}
    return pd.DataFrame(
        {"date": [str(observation.rules.date(int(period))) for period in periods]}
        | {name: np.concatenate(parts).round(1) for name, parts in columns.items()}
    )


def _dated(own: Continuation, ahead: range) -> pd.DataFrame:
    """A row for each of these periods from now, and each region."""
    observation = own.observation
    dates = [str(observation.rules.date(observation.period + period)) for period in ahead]
    return by_names(date=dates, region=observation.regions)


def by_names(**columns: Sequence[str]) -> pd.DataFrame:
    """A row for each combination of these columns' names. The last column changes fastest."""
    pairs = pd.MultiIndex.from_product(list(columns.values()), names=list(columns))
    return pairs.to_frame(index=False)


def whole(doses: Array) -> Array:
    """Doses rounded to whole numbers."""
    return np.asarray(np.rint(doses).astype(int))


def _apportioned(amounts: Array, weights: Array, group: Array) -> Array:
    """Like `spread`, in whole numbers: what rounding down leaves goes to the largest remainders."""
    exact = spread(amounts, weights, group)
    floors = np.floor(exact + 1e-9)
    left = amounts - totals(floors, group, len(amounts))
    place = pd.Series(exact - floors).groupby(group).rank(method="first", ascending=False)
    return whole(floors + (place.to_numpy() <= left[group]))
