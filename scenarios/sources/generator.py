"""Makes synthetic scenarios of any size, in which waves reach the regions at different times."""

import datetime

import numpy as np
import pandas as pd

from foredose.scenarios import limits
from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError
from foredose.scenarios.sources.draft import Draft

START = datetime.date(2030, 1, 6)  # the first day of every synthetic campaign
HISTORY = 20  # periods of cases before the start
WAVE_CYCLE = 14  # periods from one of a region's peaks to its next, on average
ATTACK_RATE = 0.25  # the most of a region that is ever infected, however long the scenario


def synthetic(
    regions: int = 12, subregions: int = 5, periods: int = 12, seed: int = 0, follow_up: int = 0
) -> Draft:
    """The draft that `foredose.generate` loads; see there for the parameters.

    Its cases go on for `follow_up` periods after the campaign.
    """
    if not (1 <= regions <= limits.REGIONS and 0 <= regions * subregions <= limits.SUBREGIONS):
        raise InputError(
            f"A scenario has 1 to {limits.REGIONS:,} regions and at most "
            f"{limits.SUBREGIONS:,} sub-regions."
        )
    if not 1 <= periods <= limits.PERIODS:
        raise InputError(f"A scenario has 1 to {limits.PERIODS} periods.")
    rng = np.random.default_rng(seed)
    names = [f"R{number:0{max(len(str(regions)), 2)}}" for number in range(1, regions + 1)]
    population = np.round(rng.lognormal(np.log(1e6), 0.6, regions), -3) + 10_000
    willing = rng.uniform(0.65, 0.9, regions).round(2)
    capacity = np.round(population * rng.uniform(0.09, 0.14, regions), -2)
    cases = np.maximum(np.round(population * _incidence(regions, periods + follow_up, rng)), 1)
    ramp = np.linspace(1, 3, periods)  # the supply triples over the campaign
    supply = np.round(population.sum() * 0.6 * (ramp / ramp.sum()), -2)
    given = 0.9 * np.outer(np.r_[0, supply[:-1]], population / population.sum())
    tables = {
        "regions": pd.DataFrame(
            {
                "region": names,
                "population": population.astype(int),
                "willing": willing,
                "capacity": capacity.astype(int),
                "access": rng.uniform(0.2, 0.8, regions).round(2),
            }
        ),
        "cases": dated(cases, -HISTORY, "region", names, "cases"),
        "vaccinations": dated(np.minimum(given, capacity), 0, "region", names, "doses"),
        "supply": dated(np.outer(supply, [0.6, 0.4]), 0, "supplier", ["Alder", "Birch"], "doses"),
    }
    tables["supply"]["cost"] = np.tile([18, 12], periods)
    if subregions:
        tables["subregions"] = _subregions(names, population, subregions, rng)
    settings = {
        "name": f"Synthetic, {regions} regions",
        "description": f"Made up by the generator from seed {seed}. It describes no real place.",
        "synthetic": True,
        "start": START,
        "periods": periods,
        "budget": float(np.round(supply.sum() * 26 + regions * 100_000, -4)),
        "disease": {"fatality_ratio": 0.008},
        "logistics": {
            "lead_days": {"supplier": 4, "region": 2, "subregion": 1},
            "lead_spread": {"supplier": 0.25},
            "wastage": 0.02,
        },
        "costs": {
            "administration": 8,
            "holding": 0.05,
            "transport": {"supplier": 0.5, "region": 0.3, "subregion": 0.2},
        },
        "centers": {"capacity": 10_000, "opening_periods": 1, "opening_cost": 100_000},
    }
    return Draft(settings, tables)


def dated(counts: Array, first: int, key: str, names: list[str], column: str) -> pd.DataFrame:
    """Turn `counts`, by period and name, into a table with the columns date, `key` and `column`.

    The first row of `counts` is for the period `first`.
    """
    dates = [START + datetime.timedelta(days=14 * (first + row)) for row in range(len(counts))]
    index = pd.MultiIndex.from_product([dates, names], names=["date", key])
    return pd.DataFrame({column: np.round(counts).astype(int).ravel()}, index=index).reset_index()


def _incidence(regions: int, periods: int, rng: np.random.Generator) -> Array:
    """Cases per person by period and region: a low background, staggered waves and noise."""
    time = np.arange(-HISTORY, periods)[:, None]
    peak = rng.uniform(0, WAVE_CYCLE, regions) - 2 * WAVE_CYCLE
    incidence = np.full((len(time), regions), 6e-4)
    while peak.min() < periods + WAVE_CYCLE:
        height, width = rng.uniform(0.006, 0.016, regions), rng.uniform(1.6, 2.4, regions)
        incidence += height * np.exp(-0.5 * ((time - peak) / width) ** 2)
        peak = peak + WAVE_CYCLE * rng.uniform(0.85, 1.15, regions)
    incidence *= rng.lognormal(0, 0.04, incidence.shape)
    return np.asarray(incidence * np.minimum(1, ATTACK_RATE / incidence.sum(axis=0)))


def _subregions(
    names: list[str], population: Array, count: int, rng: np.random.Generator
) -> pd.DataFrame:
    """The table of sub-regions: `count` in each region, of random size and vulnerability."""
    shares = rng.dirichlet(np.full(count, 4.0), len(names))
    size = shares.size
    return pd.DataFrame(
        {
            "subregion": [f"{name}-{number + 1}" for name in names for number in range(count)],
            "region": np.repeat(names, count),
            "population": np.maximum(np.round(shares * population[:, None]), 1).astype(int).ravel(),
            "svi": rng.uniform(0, 1, size).round(2),
            "infection_rate": rng.lognormal(0, 0.15, size).round(2),
        }
    )
