"""The tables of a plan: the order and its splits, what may follow, and the books to carry on."""

import numpy as np
import pandas as pd

from foredose.experiments.plan.projection import QUANTILES, Projection
from foredose.scenarios.arrays import Array, spread, totals
from foredose.scenarios.building.logbook import HUB
from foredose.scenarios.counting.series import day_text
from foredose.scenarios.scenario import Scenario
from foredose.sim.review.live import LiveReview

PAST_PERIODS = 10  # of infections, shown before the forecast


def order_tables(own: Projection, fair: Projection) -> dict[str, pd.DataFrame]:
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
        tables["groups"] = pd.DataFrame(
            {
                "region": regions[region_of],
                "group": np.tile(network.groups.names, len(regions)),
                "doses": _apportioned(doses, own.takers().ravel() + 1e-9, region_of),
            }
        )
    return tables


def later(own: Projection, fair: Projection) -> pd.DataFrame:
    """The tentative orders of the periods after this one, not rounded to packs."""
    doses, fair_doses = (_whole(one.schedule.orders[1:]).ravel() for one in (own, fair))
    rows = _dated(own, range(1, len(own.schedule.orders)))
    return rows.assign(doses=doses, pro_rata_doses=fair_doses)


def forecast(own: Projection) -> pd.DataFrame:
    """Each region's infections under the plan, with their 90% interval."""
    middle, low, high = np.quantile(own.infections.by_region, QUANTILES, axis=1).round(1)
    rows = _dated(own, range(len(middle)))
    return rows.assign(infections=middle.ravel(), low=low.ravel(), high=high.ravel())


def course(own: Projection) -> pd.DataFrame:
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


def ordered(scenario: Scenario, review: LiveReview, own: Projection) -> pd.DataFrame:
    """The table `ordered` for the next review: the earlier rows, and then this order's."""
    settings, order, past = scenario.settings, own.order, review.orders
    names = np.array([*scenario.regions, ""])  # a row for all regions together has the index -1
    parts = [past.assign(date=list(map(day_text, past["date"])), region=names[past["region"]])]
    if review.unlisted >= 1:
        day = min(settings.start.toordinal(), own.observation.date.toordinal() - 1)
        row = {"date": day_text(day), "region": "", "doses": round(review.unlisted)}
        parts.insert(0, pd.DataFrame([row]))
    today = {
        "date": str(own.observation.date),
        "region": scenario.regions,
        "doses": _whole(order.ordered),
        "center": order.opened.astype(int),
        "planned": order.planned.round(4),
        "carried": order.carried.round(4) + 0.0,
    }
    rows = pd.concat(
        [part for part in [*parts, pd.DataFrame(today)] if len(part)], ignore_index=True
    )
    rows = rows.assign(**{name: rows[name].round().astype("Int64") for name in ("doses", "center")})
    unused = ["planned", "carried"] * (settings.logistics.pack_size is None)
    return rows.drop(columns=unused + ["center"] * (not settings.centers.capacity))


def _dated(own: Projection, ahead: range) -> pd.DataFrame:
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
