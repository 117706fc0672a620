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
    }
    regions = {"region": names, "population": 500_000, "willing": 0.8, "capacity": 100_000}
    tables = {
        "regions": pd.DataFrame(regions),
        "cases": dated(cases, -history, "region", names, "cases"),
        "supply": dated(np.full((periods, 1), 40_000), 0, "supplier", ["Maker"], "doses"),
    }
    return Draft(settings, tables)


PRESETS: dict[str, Callable[[], Draft]] = {"demo": demo, "two-waves": two_waves}
