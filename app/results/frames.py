"""Turns ledgers into the tables of a run folder. docs/api.md lists their columns."""

from collections.abc import Iterable, Mapping
from typing import TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from foredose.optimizer.paper.gini import gini, gini_by_group
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.scenarios.arrays import Array, totals
from foredose.scenarios.settings import Objective
from foredose.sim.ledger import COSTS, LINKS, Ledger
from foredose.sim.lots import TO_SITE
from foredose.sim.truth import Truth

SHIPMENT_COLUMNS = [
    "period",
    "link",
    "origin",
    "destination",
    "sent_day",
    "arrival_day",
    "doses",
    "lost",
]
GROUP_COLUMNS = [
    "period",
    "date",
    "region",
    "group",
    "population",
    "infections",
    "deaths",
    "years_lost",
    "doses",
]
FORECAST_COLUMNS = [
    "forecaster",
    "origin",
    "period",
    "date",
    "region",
    "beta",
    "low",
    "high",
    "realized",
    "policy",
]


class Outcome(TypedDict):
    """One policy's totals over a campaign. Coverage is the share of people given a dose."""

    infections: float  # people
    deaths: float  # people; 0 if no fatality ratio is known
    doses: float  # given
    wasted: float  # doses, lost shipments included
    cost: float  # money spent
    centers: int  # mass centers opened
    gini: float  # of coverage among all sub-regions, weighted by population
    gini_within: float  # the highest, over regions, of the Gini among a region's sub-regions
    worst_coverage: float  # the lowest coverage of any region
    cuts: int  # times that the world had to cut an order
    failed_solves: int  # solves that gave no plan
    years_lost: float  # of life, by those deaths; 0 unless the groups give them
    outside_doses: float  # those of the doses that were the follow-up's recorded ones
    first_doses: float  # those of the doses that began a course; all of them without products
    second_doses: float  # the others
    late_second_doses: float  # whose last chance passed in the campaign, whether given later or not
    expired: float  # doses, those never ordered included


def outcome(ledger: Ledger, truth: Truth) -> Outcome:
    """The totals of a finished campaign."""
    network = truth.network
    coverage = ledger.subregion_given.sum(axis=0) / network.subregion_population
    return {
        "infections": float(ledger.infections.sum()),
        "deaths": float(ledger.group_deaths.sum()),
        "doses": float(ledger.doses.sum()),
        "wasted": float(ledger.wasted.sum()),
        "cost": float(ledger.spend.sum()),
        "centers": int(ledger.opened.sum()),
        "gini": gini(coverage, network.subregion_population),
        "gini_within": float(gini_by_group(coverage, network.subregion_region).max()),
        "worst_coverage": float((ledger.given.sum(axis=0) / network.population).min()),
        "cuts": sum(notice.kind == "cut" for notice in ledger.notices),
        "failed_solves": sum(notice.kind == "solver" for notice in ledger.notices),
        "years_lost": float(ledger.group_years_lost.sum()),
        "outside_doses": float(ledger.outside.sum()),
        "first_doses": float(ledger.given.sum()),
        "second_doses": float(ledger.second_doses.sum()),
        "late_second_doses": float(ledger.late.sum()),
        "expired": float(ledger.expired.sum() + ledger.wasted_at_suppliers.sum()),
    }


def with_comparisons(
    summary: pd.DataFrame, reference: Mapping[str, float], objective: Objective
) -> pd.DataFrame:
    """Add what is averted of the `objective` against each policy in `reference`, its totals.

    Also add `headroom`: the share that a policy closes of the gap from pro-rata to the oracle.
    """
    none, fair, myopic, best = (
        reference.get(n, np.nan) for n in ("none", "pro-rata", "myopic", "oracle")
    )
    own = summary[objective]
    return summary.assign(
        averted=none - own,
        averted_vs_pro_rata=fair - own,
        averted_vs_myopic=myopic - own,
        headroom=(fair - own) / (fair - best if fair - best > 1e-5 * fair else np.nan),
    )


def dates(truth: Truth, periods: Iterable[int]) -> list[str]:
    """The first day of each period, as ISO text."""
    return [truth.rules.date(period).isoformat() for period in periods]


def periods(ledger: Ledger, truth: Truth) -> pd.DataFrame:
    """One policy's rows of periods.csv: by period and region, with stock as the period closes."""
    count, regions = ledger.infections.shape
    columns = {
        "infections": ledger.infections,
        "deaths": ledger.group_deaths.sum(axis=2),
        "doses": ledger.doses,
        "ordered": ledger.ordered,
        "wasted": ledger.wasted,
        "hub_stock": ledger.hub_stock,
        "site_stock": ledger.site_stock,
        **{f"in_transit_from_{link}": ledger.in_transit[:, at] for at, link in enumerate(LINKS)},
        "center_opened": ledger.opened.astype(int),
        "beta": ledger.betas,
        "years_lost": ledger.group_years_lost.sum(axis=2),
        "outside_doses": ledger.outside,
        "first_doses": ledger.given,
        "second_doses": ledger.second_doses.sum(axis=2),
        "late_second_doses": ledger.late,
        "expired": ledger.expired,
    }
    return pd.DataFrame(
        {
            "period": np.repeat(np.arange(count), regions),
            "date": np.repeat(dates(truth, range(count)), regions),
            "region": np.tile(truth.network.regions, count),
            **{name: values.ravel() for name, values in columns.items()},
        }
    )


def groups(ledger: Ledger, truth: Truth) -> pd.DataFrame:
    """One policy's rows of groups.csv: by period, region and group. With one group, it has none."""
    network = truth.network
    if len(network.groups) == 1:
        return pd.DataFrame(columns=GROUP_COLUMNS)
    period, region, group = np.indices(ledger.group_given.shape).reshape(3, -1)
    counts = ledger.group_infections, ledger.group_deaths, ledger.group_years_lost
    values = [
        period,
        np.array(dates(truth, range(truth.rules.total_periods)))[period],
        np.array(network.regions)[region],
        np.array(network.groups.names)[group],
        network.groups.population[region, group],
        *(count.ravel() for count in (*counts, ledger.group_given)),
    ]
    return pd.DataFrame(dict(zip(GROUP_COLUMNS, values, strict=True)))


def accounts(ledger: Ledger, truth: Truth) -> pd.DataFrame:
    """One policy's rows of accounts.csv: by period, the doses on offer and the money spent."""
    count = len(ledger.spend)
    return pd.DataFrame(
        {
            "period": np.arange(count),
            "date": dates(truth, range(count)),
            "released": ledger.released.sum(axis=1),
            "at_suppliers": ledger.at_suppliers.sum(axis=1),
            **dict(zip(COSTS, ledger.spend.T, strict=True)),
        }
    )


def subregions(ledger: Ledger, truth: Truth) -> pd.DataFrame:
    """One policy's rows of subregions.csv: the doses given in each, and its coverage."""
    network, so_far = truth.network, ledger.subregion_given.cumsum(axis=0)
    return pd.DataFrame(
        {
            "subregion": network.subregions,
            "region": np.array(network.regions)[network.subregion_region],
            "population": network.subregion_population,
            "svi": network.svi,
            "doses": so_far[-1],
            "coverage": so_far[-1] / network.subregion_population,
            "mean_coverage": so_far.mean(axis=0) / network.subregion_population,
        }
    )


def shipments(ledger: Ledger, truth: Truth) -> pd.DataFrame:
    """One policy's rows of shipments.csv: the doses that left and arrived together on a link.

    A pooled site stands for a whole sub-region, so the trip to it has a row only if it takes time.
    """
    network, parts = truth.network, []
    places = truth.suppliers, network.regions, network.subregions, network.sites
    names = [np.array(some, dtype=object) for some in places]
    parents = [None, network.subregion_region, network.site_subregion]
    stops = [network.outlet_region, network.site_subregion, np.arange(len(network.sites))]
    for sent in ledger.shipments:
        period = min(int(sent.sent_day // truth.rules.period_days), truth.rules.total_periods - 1)
        stop, parent = stops[sent.link][sent.outlet], parents[sent.link]
        origin = sent.supplier if parent is None else parent[stop]
        key = (sent.arrival_day * len(stops[0]) + stop) * len(names[sent.link]) + origin
        _, keep, row = np.unique(key, True, True)
        doses = totals(sent.doses, row, len(keep))
        if sent.link == TO_SITE:
            shown = ~network.site_pooled[stop[keep]] | (sent.arrival_day[keep] > sent.sent_day)
            keep, doses = keep[shown], doses[shown]
        values: list[ArrayLike] = [
            *(period, LINKS[sent.link], names[sent.link][origin[keep]]),
            *(names[sent.link + 1][stop[keep]], int(sent.sent_day)),
            *(sent.arrival_day[keep].astype(int), doses.round(4), sent.lost[keep]),
        ]
        parts.append([np.broadcast_to(value, len(keep)) for value in values])
    columns = map(np.concatenate, zip(*parts, strict=True))
    rows = pd.DataFrame(
        dict(zip(SHIPMENT_COLUMNS, columns, strict=False)), columns=SHIPMENT_COLUMNS
    )
    return rows[rows["doses"] > 0]


def forecasts(
    forecasters: Iterable[SharedForecaster], truth: Truth, realized: Array, policy: str = ""
) -> pd.DataFrame:
    """Rows of forecasts.csv: each forecast made for a decision. `low` to `high` is its central 90%.

    `realized` is the betas that came, by period and region. `policy` is the label of the one policy
    that these forecasts were made for, and empty if they hold for all.
    """
    parts, regions = [], truth.network.regions
    for forecaster in forecasters:
        for origin, forecast in sorted(forecaster.by_period.items()):
            if origin < 0:  # made only to measure the forecaster's past skill
                continue
            targets = np.arange(origin, origin + len(forecast.central))
            low, high = forecast.quantiles([0.05, 0.95])
            values = [
                *(forecaster.name, origin, np.repeat(targets, len(regions))),
                *(np.repeat(dates(truth, targets), len(regions)), np.tile(regions, len(targets))),
                *(betas.ravel() for betas in (forecast.central, low, high, realized[targets])),
                policy,
            ]
            parts.append(pd.DataFrame(dict(zip(FORECAST_COLUMNS, values, strict=True))))
    return stack(parts, FORECAST_COLUMNS)


def stack(parts: Iterable[pd.DataFrame], columns: list[str] | None = None) -> pd.DataFrame:
    """The tables one below another. If all are empty, an empty table with these `columns`."""
    filled = [part for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=columns)


def by_policy(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each policy's table one below another, with its label in a first column, `policy`."""
    columns = ["policy", *next(iter(tables.values())).columns]
    return stack((table.assign(policy=name)[columns] for name, table in tables.items()), columns)
