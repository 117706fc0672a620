"""The tables of a plan: the order and its splits, and what may follow."""

import numpy as np
import pandas as pd

from foredose.experiments.plan.continuation import QUANTILES, Continuation
from foredose.scenarios.arrays import Array, spread, totals
from foredose.scenarios.building.finder import HUB

PAST_PERIODS = 10  # of infections, shown before the forecast


def order_tables(own: Continuation, fair: Continuation) -> dict[str, pd.DataFrame]:
    """The order by region, sub-region, site and any group, in whole doses that add up."""
    network, order = own.observation.network, own.order
    regions, doses = np.array(network.regions), _whole(order.ordered)
    by_outlet = _apportioned(doses, order.from_suppliers, network.outlet_region)
    hubs = [HUB] * len(regions)
    sites = pd.DataFrame(
        {
            "region": regions[network.outlet_region],
            "subregion": [*np.array(network.subregions)[network.site_subregion], *hubs],
            "site": [*network.sites, *hubs],
            "doses": by_outlet,
            "from_hub_stock": np.append(np.floor(order.from_hubs + 1e-6), 0 * doses).astype(int),
        }
    )
    sites = sites[own.observation.outlets.is_site | (by_outlet > 0)]
    sites = sites.iloc[np.argsort(network.outlet_region[sites.index], kind="stable")]
    places = sites.drop(columns="site").groupby(["region", "subregion"], sort=False)
    tables = {
        "orders": pd.DataFrame(
            {"region": regions, "doses": doses, "pro_rata_doses": _whole(fair.order.ordered)}
        ),
        "subregions": places.sum().reset_index(),
        "sites": sites.reset_index(drop=True),
    }
    if (groups := len(network.groups)) > 1:
        region_of = np.repeat(np.arange(len(regions)), groups)
        by_outlet = own.observation.stock + own.observation.in_transit.sum(axis=0)
        earlier = totals(by_outlet, network.outlet_region, len(regions))
        first, both = own.takers(earlier), own.takers(earlier + doses)
        # Doses that are not given by the end go by who is waiting.
        takers = both - first + 1e-12 * (own.observation.takers.people + 1)
        tables["groups"] = pd.DataFrame(
            {
                "region": regions[region_of],
                "group": np.tile(network.groups.names, len(regions)),
                "doses": _apportioned(doses, takers.ravel(), region_of),
                "earlier_doses": _whole(first).ravel(),
            }
        )
    return tables


def later(own: Continuation, fair: Continuation) -> pd.DataFrame:
    """The tentative orders and centers of the later periods, and of any follow-up that has some."""
    doses, fair_doses, centers = (
        _whole(values[own.ahead][1:]).ravel()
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
    doses, fair_doses = (_whole(one.ledger.group_given[own.ahead]).ravel() for one in (own, fair))
    return rows.assign(doses=doses, pro_rata_doses=fair_doses)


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
    pairs = pd.MultiIndex.from_product([dates, observation.regions], names=["date", "region"])
    return pairs.to_frame(index=False)


def _whole(doses: Array) -> Array:
    return np.asarray(np.rint(doses).astype(int))


def _apportioned(amounts: Array, weights: Array, group: Array) -> Array:
    """Like `spread`, in whole numbers: what rounding down leaves goes to the largest remainders."""
    exact = spread(amounts, weights, group)
    whole = np.floor(exact + 1e-9)
    left = amounts - totals(whole, group, len(amounts))
    place = pd.Series(exact - whole).groupby(group).rank(method="first", ascending=False)
    return _whole(whole + (place.to_numpy() <= left[group]))
