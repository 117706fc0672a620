"""The colour and dashes of each policy and forecaster, the same in every chart."""

import itertools
from collections.abc import Iterable, Mapping
from typing import TypedDict

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from foredose.pages.style import plain
from foredose.policy.catalogue import FORECASTERS, POLICIES, Dashes, ForecasterKind, PolicyKind

# From Paul Tol's palette, for names that are not in the catalogue.
SPARE_COLOURS = (
    *("#882255", "#999933", "#44AA99", "#661100"),
    *("#6699CC", "#117733", "#AA4499", "#CC6677", "#DDCC77"),
)


class Look(TypedDict):
    """How a policy's line is drawn, as keyword arguments of matplotlib's `plot`."""

    color: str
    linestyle: Dashes
    label: str  # for the legend


def looks(policies: Iterable[str]) -> dict[str, Look]:
    """The look of each policy, by its label.

    Any label that is not a built-in's bare name takes a spare colour, so that "proactive@pooled"
    can be told from "proactive".
    """
    return {
        name: Look(
            color=colour,
            linestyle=POLICIES[name].dashes if name in POLICIES else "-",
            label=plain(name),
        )
        for name, colour in _colours(policies, POLICIES).items()
    }


def group_looks(groups: Iterable[str]) -> dict[str, Look]:
    """The look of each group. The colours darken from first to last, as groups are often ages."""
    names = list(groups)
    shades = colormaps["plasma"](np.linspace(0.8, 0, len(names)))
    return {
        name: Look(color=to_hex(shade), linestyle="-", label=plain(name))
        for name, shade in zip(names, shades, strict=True)
    }


def dots(look: Look) -> Look:
    """The same look for points that no line joins."""
    return {**look, "linestyle": ""}


def forecaster_colours(forecasters: Iterable[str]) -> dict[str, str]:
    """The colour of each forecaster, by its name."""
    return _colours(forecasters, FORECASTERS)


def _colours(
    names: Iterable[str], catalogue: Mapping[str, PolicyKind | ForecasterKind]
) -> dict[str, str]:
    """The catalogue's colours, and for other names spare ones that the chart does not yet use."""
    names = list(dict.fromkeys(names))
    taken = {catalogue[name].colour for name in names if name in catalogue}
    spare = itertools.cycle([c for c in SPARE_COLOURS if c not in taken] or SPARE_COLOURS)
    return {name: catalogue[name].colour if name in catalogue else next(spare) for name in names}
