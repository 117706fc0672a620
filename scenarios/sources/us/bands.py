"""Age bands as the CDC writes them, and counts moved from those bands to single years of age.

Its files differ in their bands, overlap them, and change them between editions. So all are read
from their labels, and none is looked up by name.
"""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array

OLDEST = 85  # stands for this age and all above it
YEARS = range(OLDEST + 1)
BAND = re.compile(
    r"(?:ages_)?(?:(?:<|under) *(?P<under>\d+)"
    r"|(?P<first>\d+) *(?:- *(?P<last>\d+)|\+|years and over))[ _]*(?:yrs|years?)?"
)


def years_of(label: str) -> range:
    """The ages in a band such as "Ages_<12yrs", "65 - 74 Years" or "75+"; none for other text."""
    band = BAND.fullmatch(label.strip().lower())
    if band is None:
        return range(0)
    if band["under"]:
        return YEARS[: int(band["under"])]
    return YEARS[int(band["first"]) : int(band["last"] or OLDEST) + 1]


def narrowest(labels: Iterable[str]) -> dict[int, str]:
    """For each age that some band holds, the narrowest such band."""
    widest_first = sorted(labels, key=lambda label: -len(years_of(label)))
    return {age: label for label in widest_first for age in years_of(label)}


def membership(labels: Iterable[str]) -> Array:
    """By age and band: 1 if the band holds the age, and otherwise 0."""
    return np.array([[age in years_of(label) for age in YEARS] for label in labels], float).T


def by_year(counts: pd.DataFrame, weights: Array) -> pd.DataFrame:
    """Counts with a column for each band, shared out into a column for each age by `weights`."""
    bands = narrowest(counts.columns)
    return pd.DataFrame(
        {
            age: counts[bands[age]] * weights[age] / weights[years_of(bands[age])].sum()
            for age in YEARS
        }
    )
