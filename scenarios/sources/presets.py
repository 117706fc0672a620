"""Scenarios that need no files."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from foredose.scenarios.sources.draft import Draft
from foredose.scenarios.sources.generator import START, dated, synthetic


def demo() -> Draft:
    """The default scenario: 12 synthetic regions of 5 sub-regions each, over 12 periods."""
    draft = synthetic(regions=12, subregions=5, periods=12, seed=0)
    return Draft(draft.settings | {"name": "Demo (synthetic)"}, draft.tables)


def two_waves() -> Draft:
    """Two towns of one size. One wave is cresting as doses begin; the other is yet to come."""
    names, history, periods = ["Early", "Late"], 6, 10
    time = np.arange(-history, periods)[:, None]
    cases = 400 + 9000 * np.exp(-0.5 * ((time - np.array([0.5, 6.5])) / 1.8) ** 2)
    settings = {
        "name": "Two waves (synthetic)",
        "description": "Two made-up towns of the same size, hit three months apart.",
        "synthetic": True,
        "start": START,
        "periods": periods,
        "disease": {"turnover_per_year": 0, "fatality_ratio": 0.008},
        "tables": {"cases": {"cumulative": False}},  # though the first ones only rise
    }
    regions = {"region": names, "population": 500_000, "willing": 0.8, "capacity": 100_000}
    tables = {
        "regions": pd.DataFrame(regions),
        "cases": dated(cases, -history, "region", names, "cases"),
        "supply": dated(np.full((periods, 1), 40_000), 0, "supplier", ["Maker"], "doses"),
    }
    return Draft(settings, tables)


def three_ages() -> Draft:
    """The two towns, in three ages. Adults spread the disease most, and the old die of it most."""
    draft, names = two_waves(), ["0-19", "20-64", "65+"]
    groups = {
        "group": names,
        "share": [0.2, 0.6, 0.2],
        "susceptibility": [0.5, 1, 1],
        "fatality_ratio": [0.00002, 0.003, 0.06],
        "years_lost": [70, 30, 9],
    }
    # Each pair of groups has the same meetings, counted from either side.
    contacts = pd.DataFrame([[8, 6, 0.5], [2, 10, 1], [0.5, 3, 2]], columns=names)
    contacts.insert(0, "group", names)
    settings = draft.settings | {
        "name": "Three ages (synthetic)",
        "description": "Two made-up towns, hit three months apart, with people of three ages.",
        "disease": {"turnover_per_year": 0, "efficacy_against_death": 0.75},
        "planning": {"objective": "deaths"},
    }
    return Draft(settings, draft.tables | {"groups": pd.DataFrame(groups), "contacts": contacts})


def second_doses() -> Draft:
    """The two towns, with a vaccine of two doses. The second is due at 4 weeks and late at 12."""
    draft = two_waves()
    product = {
        "doses_per_course": 2,
        "first_dose_efficacy": 0.7,
        "efficacy": 0.92,
        "interval_days": 28,
        "longest_interval_days": 84,
    }
    settings = draft.settings | {
        "name": "Second doses (synthetic)",
        "description": "Two made-up towns, hit three months apart, with a vaccine of two doses.",
        "products": {"Alder": product},
    }
    return Draft(settings, draft.tables)


PRESETS: dict[str, Callable[[], Draft]] = {
    "demo": demo,
    "two-waves": two_waves,
    "three-ages": three_ages,
    "second-doses": second_doses,
}
