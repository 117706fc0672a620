"""Small scenarios and shortcuts that several test files use."""

import datetime
import shutil
import tempfile
from pathlib import Path

import numpy as np
import tomli_w
from hypothesis import strategies as st
from typer.testing import CliRunner

import foredose
from foredose.cli import app
from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.policy.choices import resolve_policies
from foredose.policy.routing import Router

ROOT = Path(__file__).parents[1]
THREE_REGIONS = ROOT / "tests/cases/three-regions"
START = datetime.date(2030, 1, 6)


def day(period, days=0):
    return START + datetime.timedelta(days=14 * period + days)


def dated(header, series, first=0):
    """A long table from `{name: [value in each period]}`."""
    rows = [
        f"{day(first + at)},{name},{value}"
        for name, values in series.items()
        for at, value in enumerate(values)
    ]
    return "\n".join([header, *rows]) + "\n"


def by_group(counted, first, **series):
    """A table for the region A, from each group's count in each period."""
    rows = {f"A,{name}": values for name, values in series.items()}
    return dated(f"date,region,group,{counted}", rows, first)


def write_tiny(folder, periods=3, settings=None, **tables):
    """One region of 10,000 people with 100 cases a period, and 1,400 doses at the start."""
    folder = Path(folder)
    folder.mkdir(exist_ok=True)
    base = {
        "format": 1,
        "name": "Tiny",
        "start": START,
        "periods": periods,
        "disease": {"turnover_per_year": 0},
    }
    (folder / "scenario.toml").write_text(tomli_w.dumps(base | (settings or {})))
    defaults = {
        "regions": "region,population\nA,10000\n",
        "cases": dated("date,region,cases", {"A": [100] * (periods + 2)}, first=-2),
        "supply": dated("date,supplier,doses", {"maker": [1400]}),
    }
    for name, text in (defaults | tables).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def tiny(overrides=None, periods=3, **tables):
    with tempfile.TemporaryDirectory() as folder:
        return foredose.load(write_tiny(folder, periods, **tables), overrides)


def two_regions(overrides=None, **tables):
    """Four periods, so that only the first two orders count: small enough for brute force."""
    defaults = {
        "regions": "region,population,capacity\nA,10000,1500\nB,20000,2500\n",
        "cases": dated(
            "date,region,cases",
            {"A": [50, 60, 110, 220, 400, 600], "B": [900, 800, 700, 600, 480, 300]},
            -2,
        ),
        "supply": dated("date,supplier,doses", {"maker": [2000, 2000]}),
    }
    return tiny(overrides, periods=4, **defaults | tables)


def copy_of_three_regions(folder):
    return Path(shutil.copytree(THREE_REGIONS, folder))


def play(scenario, policy, forecaster="naive", seed=0, equity="knapsack", solver="highs"):
    """One policy's ledger, and the truth it ran in."""
    factory = factory_for(scenario, seed, Router(equity, solver), jobs=1)
    (ledger,) = play_entries(factory, resolve_policies([policy], forecaster, scenario)).values()
    return ledger, factory.truth


def infections(*args, **options):
    return play(*args, **options)[0].infections.sum()


def cli(*args, code=0, typed=None):
    result = CliRunner().invoke(
        app, [str(arg) for arg in args], input=typed, catch_exceptions=False
    )
    assert result.exit_code == code, result.output
    return result.output


class Fixed:
    """Orders the given doses in each period, and then none."""

    def __init__(self, *doses, **more):
        self.doses, self.more = doses, more

    def decide(self, observation):
        if observation.period >= len(self.doses):
            return np.zeros(len(observation.regions))
        return foredose.Orders(np.atleast_1d(self.doses[observation.period]), **self.more)


def rules():
    """Settings that stretch the supply chain and the disease."""
    return st.fixed_dictionaries(
        {
            "logistics.lead_days.supplier": st.sampled_from([0, 14, 28]) | st.integers(0, 45),
            "logistics.lead_days.region": st.just(0) | st.integers(0, 45),
            "logistics.lead_days.subregion": st.just(0) | st.integers(0, 45),
            "logistics.wastage": st.sampled_from([0, 0.2]),
            "budget": st.sampled_from([None, 0, 2e5, 3e6, 2e7, 1e9]),
            "costs.holding": st.sampled_from([0, 0.05, 2]),
            "centers.capacity": st.sampled_from([0, 10_000, 500_000]),
            "centers.opening_periods": st.integers(0, 2),
            "disease.immunity_delay_periods": st.integers(0, 2),
            "disease.removal_rate": st.sampled_from([1, 0.6]),
            "disease.screening": st.booleans(),
            "disease.waning_rate": st.sampled_from([0, 0.1]),
            "disease.lasting_immunity": st.sampled_from([0, 1]),
            "what_if.infection_rate": st.sampled_from([1, 1, 6]),
            "what_if.supply": st.sampled_from([0.2, 1, 5]),
            "what_if.capacity": st.sampled_from([0.2, 1, 20]),
            "what_if.demand": st.sampled_from([0.1, 1, 2]),
        }
    )
