"""What infections cost: the one way in which ledgers and planners count deaths and years lost."""

from dataclasses import dataclass, replace

import numpy as np

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.groups import Groups
from foredose.scenarios.settings import Objective, Rules
from foredose.sim.disease.epidemic import Infections, Quantity


@dataclass(frozen=True, eq=False)
class Harm:
    """Turns infections into one measure of their harm: themselves, deaths or years of life lost."""

    weights: Array  # group: the harm of one infection of a person without protection
    spared: float = 0  # the share by which the harm is less for a protected person

    @classmethod
    def of(cls, measure: Objective, rules: Rules, groups: Groups, fatality_ratio: Array) -> "Harm":
        """A `measure`, given each group's deaths per infection. Unknown years lost count as 0."""
        if measure == "infections":
            return cls(np.ones(len(groups)))
        years = 0 if groups.years_lost is None else groups.years_lost
        weights = fatality_ratio if measure == "deaths" else fatality_ratio * years
        return cls(weights, 1 if rules.products else rules.disease.efficacy_against_death)

    @classmethod
    def planned(cls, rules: Rules, groups: Groups) -> "Harm":
        """`planning.objective`, scaled so that an average infection counts as 1.

        No plan depends on the scale. So a planner needs no fatality ratio where everyone has the
        same, which may be known only in hindsight.
        """
        fatality_ratio = np.ones(1) if groups.fatality_ratio is None else groups.fatality_ratio
        harm = cls.of(rules.planning.objective, rules, groups, fatality_ratio)
        return replace(harm, weights=ratio(harm.weights, groups.per_infection(harm.weights)))

    def done_by(self, infections: Infections) -> Quantity:
        """The harm of these infections, on the same axes."""
        severe = infections.everyone
        if self.spared:
            severe = severe - infections.protected * self.spared
        return severe * self.weights
