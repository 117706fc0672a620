"""Where regions go on a map: projected, with far outliers set apart, and moved until none overlap.

Positions are in pixels, with y downward. No outlines are needed, so nothing is downloaded.
"""

import math

import numpy as np

from foredose.scenarios.arrays import Array

FEWEST_FOR_OUTLIERS = 10  # among fewer regions, all are drawn in place
CORE = 0.8  # the share of the regions, nearest the middle, that are never outliers
GAP = 0.5  # an outlier is at least this share of the core's diagonal from every region in place
ROUNDS = 400  # of pushing marks apart


def project(coordinates: Array) -> Array:
    """Points (x east, y south) for rows of latitude and longitude, in radii of the earth.

    This is Lambert's azimuthal equal-area projection about the regions' own middle, so it serves
    any part of the world, the date line included.
    """
    lat, lon = np.radians(coordinates).T
    sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = np.median(sphere, axis=0)
    lat0, east = math.atan2(z, math.hypot(x, y)), lon - math.atan2(y, x)
    nearness = math.sin(lat0) * np.sin(lat) + math.cos(lat0) * np.cos(lat) * np.cos(east)
    north = math.cos(lat0) * np.sin(lat) - math.sin(lat0) * np.cos(lat) * np.cos(east)
    stretch = np.sqrt(2 / np.maximum(1 + nearness, 1e-9))
    return np.column_stack([stretch * np.cos(lat) * np.sin(east), -stretch * north])


def outliers(points: Array) -> Array:
    """For each point, whether it is so far from the rest that it would squeeze them together."""
    apart = np.zeros(len(points), dtype=bool)
    if len(points) < FEWEST_FOR_OUTLIERS:
        return apart
    outward = np.argsort(np.hypot(*(points - np.median(points, axis=0)).T), kind="stable")
    fringe = outward[math.ceil(CORE * len(points)) :]
    apart[fringe] = True
    reach = GAP * math.hypot(*np.ptp(points[~apart], axis=0))
    for one in fringe:
        apart[one] = np.hypot(*(points[~apart] - points[one]).T).min() > reach
    return apart


def fit(points: Array, width: float, height: float) -> Array:
    """The points scaled, without distortion, to fill a box whose corner is at (0, 0)."""
    spans = np.maximum(np.ptp(points, axis=0), 1e-9)
    return np.asarray((points - points.min(axis=0)) * min(width / spans[0], height / spans[1]))


def separate(centres: Array, halves: Array, circles: bool) -> Array:
    """The `centres`, moved a little so that no two marks overlap.

    `halves` has half of each mark's width and height. The marks are `circles`, or else boxes.
    """
    turn = np.arange(len(centres))
    centres = centres + 0.01 * np.column_stack([np.cos(turn), np.sin(turn)])  # none may coincide
    room = halves[:, None] + halves
    for done in range(ROUNDS + 1):
        offsets = centres[:, None] - centres
        # Under 1, two marks overlap.
        clearance = np.linalg.norm(offsets / room, 2 if circles else np.inf, axis=2)
        np.fill_diagonal(clearance, np.inf)
        if clearance.min() >= 1 or done == ROUNDS:
            break
        push = np.maximum(1.02 / np.maximum(clearance, 1e-6) - 1, 0)
        centres = centres + 0.3 * (push[..., None] * offsets).sum(axis=1)
    return np.asarray(centres / min(clearance.min(), 1))  # what overlap is left, a stretch removes


def first_clear(centres: Array, halves: Array, most: int) -> list[int]:
    """The indices of up to `most` boxes, taken in order, of which none overlaps another."""
    kept: list[int] = []
    for one in range(len(centres)):
        overlaps = abs(centres[kept] - centres[one]) < halves[kept] + halves[one]
        if len(kept) < most and not overlaps.all(axis=1).any():
            kept.append(one)
    return kept
