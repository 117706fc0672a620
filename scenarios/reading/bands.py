"""Reads labels such as 65-79 and 80+ as bands of ages, and finds those that overlap."""

import itertools
import re
from collections.abc import Collection, Mapping

from foredose.scenarios import limits

Band = tuple[int, int]  # its youngest age and its oldest

OLDEST = 200  # the end of a band that has none
_FILLER = re.compile(r"(?<![a-z])(age[ds]?|group|years?|yrs?|y|a|old|jahre|ans|anni|años)(?![a-z])")
_RANGE = re.compile(r"(\d{1,3}) ?(?:-|\u2013|to| ) ?(\d{1,3})")
_OPEN = re.compile(r"(\d{1,3}) ?(?:\+|plus|(?:and|or) (?:over|older|above))|(?:>=|≥|ge) ?(\d{1,3})")
_UNDER = re.compile(r"(?:<|under|lt) ?(\d{1,3})")


def bands_of(labels: Collection[str]) -> dict[str, Band]:
    """The ages of each label that names ages and nothing else.

    Plain numbers are single years only if there are too many of them to be the codes of groups.
    """
    years = [label for label in labels if re.fullmatch(r"[0-9]{1,3}", label)]
    bands: dict[str, Band] = {}
    for label in labels:
        text = " ".join(_FILLER.sub(" ", label.casefold().replace("_", " ")).split())
        if len(years) > limits.GROUPS and label in years:
            bands[label] = int(label), int(label)
        elif (both := _RANGE.fullmatch(text)) and int(both[1]) <= int(both[2]):
            bands[label] = int(both[1]), int(both[2])
        elif start := _OPEN.fullmatch(text):
            bands[label] = int(start[1] or start[2]), OLDEST
        elif end := _UNDER.fullmatch(text):
            bands[label] = 0, int(end[1]) - 1
    return bands


def is_within(band: Band, other: Band) -> bool:
    """Whether every age of `band` is in `other`."""
    return other[0] <= band[0] and band[1] <= other[1]


def overlap(one: Band, other: Band) -> bool:
    """Whether two bands share ages. Those that only touch, as 60-65 and 65-70 do, share none."""
    shared = max(one[0], other[0]) < min(one[1], other[1])
    return shared or is_within(one, other) or is_within(other, one)


def inner_bands(bands: Mapping[str, Band]) -> list[str]:
    """The labels, such as 5-9, whose bands overlap a wider one, such as 0-59."""
    inner: list[str] = []
    widest_first = sorted(bands, key=lambda label: bands[label][0] - bands[label][1])
    for wide, narrow in itertools.combinations(widest_first, 2):
        if overlap(bands[wide], bands[narrow]) and wide not in inner and narrow not in inner:
            inner.append(narrow)
    return inner
