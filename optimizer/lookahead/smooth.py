"""The epidemic step made differentiable, and what the look-ahead's objective is built from.

People and doses are per person of their group. `harm_curve.py` builds on this for all regions at
once, and `nlp.py` for one region at a time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca

from foredose.sim.disease.epidemic import Epidemic, Quantity


class Shape(NamedTuple):
    """All that a built objective depends on. Building is slow, so its results are kept by this."""

    epidemic: Epidemic  # the disease's parameters
    # whether the hazard could come near its cap of 1, which is slow to differentiate
    near_cap: bool
    periods: int  # planned over
    regions: int  # how many
    paths: int  # how many futures of beta
    risk: float  # the weight of CVaR; above 0, it brings variables and rows of its own
    groups: int = 1  # how many
    spared: float = 0  # as in `Harm`

    @property
    def useful_periods(self) -> int:
        """The periods whose doses can lower the infections counted."""
        return self.periods - self.epidemic.delay - 1


class Known(NamedTuple):
    """What is known of each region in advance, as arrays or as the symbols for them."""

    state: Quantity  # region, part of the state, group: per person
    baseline: Quantity  # region, period, group: the doses per person that need no choice
    mixing: Quantity  # region, then `People.mixing` column by column
    harm: Quantity  # region, group: the harm per person of the region if the whole group fell ill


@dataclass(frozen=True)
class Smooth:
    """The epidemic step's `Algebra`, made differentiable, for one region's column of groups."""

    near_cap: bool  # as in `Shape`

    def force(self, beta: Quantity, mixing: Quantity, prevalence: Quantity) -> Quantity:
        """`beta * (mixing @ prevalence)`."""
        return beta * ca.mtimes(mixing, prevalence)

    def capped(self, hazard: Quantity) -> Quantity:
        """About `min(1, hazard)`. The cap is left out where it cannot matter."""
        return self.lesser(1.0, hazard) if self.near_cap else hazard

    def lesser(self, a: Quantity, b: Quantity) -> Quantity:
        """A smooth `min(a, b)`: never above it, and within 0.05% once one is twice the other."""
        return a * b / ca.sqrt(ca.sqrt(ca.sqrt(((a * a) ** 2) ** 2 + ((b * b) ** 2) ** 2 + 1e-48)))

    def share(self, part: Quantity, whole: Quantity) -> Quantity:
        """About `part / whole`, and finite where `whole` is zero."""
        return part / (whole + 1e-5)
