"""Behaviour and travel: two ways in which the world can differ from the planners' model.

In that *plain* model, a region's people meet only its own infectious, at a rate that no policy
changes. Here the rate responds to cases, and some contacts are with other regions. Both are
measured against the recorded epidemic, so the recorded doses still return the recorded cases.
Both go by a region's infectious as a whole, and act on all of its groups alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.groups import People
from foredose.scenarios.network import Network
from foredose.scenarios.settings import Surprises
from foredose.sim.disease.calibration import Course
from foredose.sim.disease.epidemic import Epidemic, State, frozen

EARTH_KM = 6371  # its radius
NEAREST_KM = 10  # regions that are closer count as this far apart
TRACE = 1e-9  # people; stands for no infectious at all, so that ratios stay finite


@dataclass(frozen=True, eq=False)
class Contacts:
    """Whom people meet, and how much."""

    people: People  # by region and group, with the mixing within each region
    behaviour: float = 0  # k: contacts are multiplied by (infectious / usual infectious) ** -k
    # region, region: the share of the row's contacts that are with the column; None without travel
    mixing: Array | None = None

    @classmethod
    def of(cls, surprises: Surprises, network: Network) -> "Contacts":
        """The contacts that these settings describe."""
        mixing = None
        if surprises.travel and len(network.regions) > 1:
            mixing = surprises.travel * _destinations(network)
            np.fill_diagonal(mixing, 1 - surprises.travel)
        return cls(network.groups, surprises.behaviour, mixing)

    @property
    def are_plain(self) -> bool:
        """Whether the planners' model is right, so that every policy meets the same betas."""
        return not self.behaviour and self.mixing is None

    def pressure(self, infectious: Array, usual: Array) -> Array:
        """The infectious pressure for `Epidemic.step`, in people by region and group.

        `usual` is each region's infectious in the epidemic that the betas were fitted to. With that
        many, the pressure is just their number. That is the same as calibrating the betas with
        travel.
        """
        if self.are_plain:
            return infectious
        infectious, usual = np.maximum(infectious, TRACE), np.maximum(usual, TRACE)
        total = infectious.sum(axis=1)
        caution = (total / usual) ** -self.behaviour
        pressure = usual * caution * self._met(total) / self._met(usual)
        return np.asarray(pressure[:, None] * (infectious / total[:, None]))

    def run(
        self, epidemic: Epidemic, recorded: Sequence[State], betas: Array, doses: Array
    ) -> Course:
        """The epidemic from `recorded[0]` on, with its betas as the plain model sees them.

        `recorded` has the recorded epidemic's state before each period. `betas` are by period and
        region, and `doses` also by group.
        """
        states, seen, infections = [frozen(recorded[0])], betas.copy(), np.zeros(betas.shape)
        for period, (beta, given) in enumerate(zip(betas, doses, strict=True)):
            before = states[-1]
            pressure = self.pressure(before.infectious, recorded[period].infectious.sum(axis=1))
            after, new = epidemic.step(before, beta, given, self.people, pressure=pressure)
            infections[period] = new.by_region
            seen[period] = plain_beta(beta, pressure, before.infectious)
            states.append(frozen(after))
        return Course(seen, infections, tuple(states))

    def _met(self, infectious: Array) -> Array:
        """The share of each region's contacts that are with an infectious person."""
        prevalence = infectious / self.people.population.sum(axis=1)
        return np.asarray(prevalence if self.mixing is None else self.mixing @ prevalence)


def plain_beta(beta: Array, pressure: Array, infectious: Array) -> Array:
    """The beta under which the plain model gives the infections of `beta` under `pressure`."""
    if pressure is infectious:
        return beta
    exposed, own = (np.maximum(people, TRACE).sum(axis=1) for people in (pressure, infectious))
    return np.asarray(beta * (exposed / own))


def _destinations(network: Network) -> Array:
    """How each row's travel is shared among the other regions: by population over distance."""
    pull = network.population / _distances(network.coordinates)
    np.fill_diagonal(pull, 0)
    return np.asarray(pull / pull.sum(axis=1, keepdims=True))


def _distances(coordinates: Array) -> Array:
    """Great-circle km between regions. Where coordinates are lacking, the median of the others."""
    lat, lon = np.radians(coordinates).T
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    km = np.maximum(EARTH_KM * np.arccos(np.clip(points @ points.T, -1, 1)), NEAREST_KM)
    np.fill_diagonal(km, np.nan)
    unknown = np.isnan(km)
    km[unknown] = NEAREST_KM if unknown.all() else np.nanmedian(km)
    return np.asarray(km)
