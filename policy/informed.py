"""Shows a policy that sees the future a truer present as well.

An ordinary review has only estimates of the latest cases, which would spoil a perfect forecast.
Those estimates are also part of a real forecast's error, so they grow with `forecast_error.scale`.
"""

from dataclasses import dataclass, replace

import numpy as np

from foredose.policy.forecasters.truth import scaled
from foredose.policy.protocols import Policy
from foredose.scenarios.arrays import Array, ratio
from foredose.sim.disease.epidemic import State, frozen
from foredose.sim.orders import Orders
from foredose.sim.review.observation import Observation
from foredose.sim.review.reports import Reports


@dataclass(frozen=True)
class Informed:
    """Wraps a policy whose name says that it sees the future."""

    policy: Policy  # the one that decides
    reports: Reports  # the truer view of the past
    scale: float = 0  # 0 shows that view, 1 the ordinary one, and 2 twice the ordinary one's error

    def decide(self, observation: Observation) -> Orders | Array:
        """The policy's orders, given the same doses and money but another view of the epidemic."""
        if self.scale == 1:
            return self.policy.decide(observation)
        truer = self.reports.observe(observation)
        return self.policy.decide(between(truer, observation, self.scale) if self.scale else truer)


def between(true: Observation, ordinary: Observation, scale: float) -> Observation:
    """The view with `scale` times the ordinary one's error.

    The history stays the ordinary one, as that is what the real forecaster must be shown.
    """
    infections, shared = (
        ordinary.infections.copy(),
        min(len(true.infections), len(ordinary.infections)),
    )
    infections[-shared:] = scaled(true.infections[-shared:], infections[-shared:], scale)
    people = ordinary.network.subregion_population
    dosed = _along(true.subregion_dosed, ordinary.subregion_dosed, scale, people)
    waiting = _along(true.subregion_waiting, ordinary.subregion_waiting, scale, people - dosed)
    in_groups = ordinary.groups.population
    return replace(
        ordinary,
        group_state=_state_between(true.group_state, ordinary.group_state, scale, in_groups),
        infections=infections,
        subregion_dosed=dosed,
        subregion_waiting=waiting,
        group_waiting=_along(true.group_waiting, ordinary.group_waiting, scale, in_groups),
    )


def _state_between(true: State, ordinary: State, scale: float, population: Array) -> State:
    """The error in the infectious is scaled in logs, like that in beta. The others make room."""
    parts = zip(true.parts(), ordinary.parts(), strict=True)
    state = State.from_parts([_along(ours, theirs, scale, population) for ours, theirs in parts])
    infectious = np.minimum(scaled(true.infectious, ordinary.infectious, scale), population)
    others = state.susceptible + state.protected + state.removed + sum(state.pending)
    fitted = state.map(lambda people: people * ratio(population - infectious, others))
    undosed = np.maximum(state.undosed, fitted.susceptible)
    courses = true.courses
    if courses:  # they take the same share of the dosed as they truly do
        scale_by = ratio(fitted.protected + sum(fitted.pending), true.protected + sum(true.pending))
        courses = courses.map(lambda people: people * scale_by[..., None])
    return frozen(fitted._replace(infectious=infectious, undosed=undosed).with_courses(courses))


def _along(true: Array, ordinary: Array, scale: float, most: Array) -> Array:
    """A count of people with `scale` times the ordinary error, kept between 0 and `most`."""
    return np.asarray(np.clip(true + scale * (ordinary - true), 0, most))
