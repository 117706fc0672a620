"""A map of who gains and who loses: a bubble for each region, coloured by a change.

    atlas = Atlas.of(labels, names, coordinates, population)
    part = Row([atlas.map("Doses against pro-rata", changes, more_is_better=True)])

templates/map.html draws it as SVG in the page, where pointing at a bubble shows its figure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from foredose.pages import map_layout, words
from foredose.scenarios.arrays import Array

WIDTH, HEIGHT = 400, 440  # pixels; the most that the regions in place take up before they are moved
RADII = 10.5, 17.0  # pixels, of the bubbles of an empty region and of the most populous
LETTER, LINE = 5.9, 13.0  # pixels; the mean width of a letter in a label, and its height
CODE = 3  # labels up to this long go inside their bubbles
LONGEST_LABEL = 22  # letters
CROWDED = 0.45  # if labelled bubbles would cover more of the map, only a few are labelled
FEW_LABELS = 8
# Red, green and blue at the worst end of the scale, at no change, and at the best end.
SCALE = np.array([(213, 94, 0), (244, 244, 242), (0, 114, 178)])


class Bubble(NamedTuple):
    """One region as it is drawn. Lengths are in pixels."""

    x: float
    y: float  # downward
    radius: float
    colour: str
    tip: str  # shown on pointing at it
    label: str  # empty where there is no room
    label_y: float  # of the label's middle
    ink: str  # the label's colour


@dataclass(frozen=True)
class Map:
    """A map that is ready to draw."""

    title: str  # says what the colours stand for
    width: float  # pixels
    height: float  # pixels
    bubbles: list[Bubble]
    inset_y: float | None  # pixels; below this line are the regions that are not in place
    key: list[tuple[str, str]]  # colours, and the changes that they stand for


@dataclass(frozen=True, eq=False)
class Atlas:
    """The regions laid out once, for any number of maps. Arrays are by region, in pixels."""

    labels: list[str]  # written on the map
    names: Sequence[str]  # in full
    centres: Array  # region, (x, y)
    radii: Array
    in_place: Array  # False for one that is far from the rest, or has no coordinates
    inside: bool  # whether the labels are inside the bubbles, and not below
    crowded: bool  # whether there is room for only a few labels
    size: tuple[float, float]  # the width and the height

    @classmethod
    def of(
        cls, labels: Sequence[str], names: Sequence[str], coordinates: Array, population: Array
    ) -> "Atlas":
        """Lay out regions by their latitude and longitude, of which at least one must be known."""
        labels = [words.clipped(label, LONGEST_LABEL) for label in labels]
        in_place = np.asarray(np.isfinite(coordinates).all(axis=1))
        points = map_layout.project(coordinates[in_place])
        near = ~map_layout.outliers(points)
        in_place[in_place] = near

        inside = max(map(len, labels)) <= CODE
        radii = np.interp(np.sqrt(population / population.max()), (0, 1), RADII)
        halves = np.column_stack([radii, radii]) + 0.5
        if not inside:
            halves = np.column_stack([np.maximum(radii, _half_widths(labels)), radii + LINE / 2])
        covered = 4 * halves.prod(axis=1).sum() / (WIDTH * HEIGHT)
        if crowded := bool(covered > CROWDED):
            inside, radii = False, np.maximum(radii * min(0.3 / math.sqrt(covered), 0.5), 1.5)
            halves = np.column_stack([radii, radii]) + 0.5

        centres = np.zeros((len(labels), 2))
        shrink = min(math.sqrt(near.sum() / 16), 1)  # a few regions need no large map
        placed = map_layout.fit(points[near], shrink * (WIDTH - 2 * RADII[1]), shrink * HEIGHT)
        placed = placed if crowded else map_layout.separate(placed, halves[in_place], inside)
        margin = (LETTER * LONGEST_LABEL / 2, LINE + 2) if crowded else (2, 2)
        placed -= (placed - halves[in_place]).min(axis=0) - margin
        used, height = (placed + halves[in_place]).max(axis=0) + margin
        width = max(used, WIDTH)
        centres[in_place] = placed + np.array([(width - used) / 2, 0])
        if not in_place.all():
            cell = 2 * halves[~in_place].max(axis=0) + 4
            row, column = np.divmod(np.arange((~in_place).sum()), (width - margin[0]) // cell[0])
            corner = np.array([margin[0], height + 2 * LINE])
            centres[~in_place] = corner + (np.column_stack([column, row]) + 0.5) * cell
            height = corner[1] + (row.max() + 1) * cell[1] + margin[1]
        if not inside and not crowded:
            centres[:, 1] -= LINE / 2  # the label takes the lower part of the box
        return cls(labels, names, centres, radii, in_place, inside, crowded, (width, height))

    def map(
        self, title: str, changes: Array, more_is_better: bool, among: Array | None = None
    ) -> Map:
        """Colour each region by its change, a share: blue for the better, orange for the worse.

        A change that is NaN, such as one from zero, is drawn as none. The scale is fitted to the
        changes `among`, if those are given, so that several maps can share one.
        """
        known = np.nan_to_num(changes)
        sizes = abs(known if among is None else np.nan_to_num(among))
        # Nothing falls by more than 100%, so the key goes no further either way.
        limit = min(_round_up(float(np.quantile(sizes, 0.9, method="higher"))), 1)
        scale = limit if more_is_better else -limit
        labelled = self._labelled(known)
        bubbles = [
            Bubble(
                x=x,
                y=y,
                radius=self.radii[at],
                colour=_colour(known[at] / scale),
                tip=f"{self.names[at]}: {words.percent(changes[at], signed=True)}",
                label=self.labels[at] if at in labelled else "",
                label_y=y if self.inside else y + self.radii[at] + LINE / 2,
                ink="#fff" if self.inside and abs(known[at]) > 0.75 * limit else "#1c1c1c",
            )
            for at, (x, y) in enumerate(self.centres)
        ]
        key = [
            (_colour(step * limit / scale), f"{100 * step * limit:+.4g}%" if step else "0")
            for step in (-1, -0.5, 0, 0.5, 1)
        ]
        tops = (self.centres[:, 1] - self.radii)[~self.in_place]
        return Map(title, *self.size, bubbles, tops.min() - 1.6 * LINE if len(tops) else None, key)

    def _labelled(self, changes: Array) -> set[int]:
        """The regions to label: all, or on a crowded map those that change most and have room."""
        if not self.crowded:
            return set(range(len(changes)))
        order = np.argsort(-abs(changes), kind="stable")[: 10 * FEW_LABELS]
        below = self.centres + np.outer(self.radii, (0, 1))
        halves = np.column_stack([_half_widths(self.labels), np.full(len(changes), LINE / 2)])
        return set(order[map_layout.first_clear(below[order], halves[order], FEW_LABELS)].tolist())


def _half_widths(labels: Sequence[str]) -> Array:
    return np.array([LETTER * len(label) / 2 + 2 for label in labels])


def _round_up(share: float) -> float:
    """The next of 0.1%, 0.2%, 0.4%, 1%, 2% and so on."""
    decade = 10.0 ** math.floor(math.log10(max(share, 1e-3)))
    return next(step * decade for step in (1, 2, 4, 10) if step * decade >= share)


def _colour(benefit: float) -> str:
    """The colour for a value from -1, the worst end of the scale, to 1."""
    channels = (round(float(np.interp(benefit, (-1, 0, 1), ends))) for ends in SCALE.T)
    return "#{:02x}{:02x}{:02x}".format(*channels)
