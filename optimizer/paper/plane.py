"""Linear stand-ins for the epidemic: a campaign's harm as a plane over the regions' doses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from foredose.optimizer.paper.campaign import Campaign, CampaignPlan
from foredose.optimizer.proof.bound import least_cost
from foredose.optimizer.proof.problem import Plan, Prices, Region
from foredose.optimizer.solvers.program import Expression
from foredose.scenarios.arrays import Array, totals
from foredose.sim.disease.epidemic import Epidemic, State

NUDGE = 1e-7  # doses per person, for finding a slope


@dataclass(frozen=True)
class Plane:
    """`height - sum(prices * doses)`."""

    height: float  # the harm at no doses
    prices: Array  # period, region: the harm that a dose averts; never negative

    def at(self, doses: Sequence[Expression]) -> Expression:
        """Its value, given the `doses` of each period by region."""
        value = doses[0].program.constant(np.array([self.height]))
        for given, price in zip(doses, self.prices, strict=True):
            value -= (given * price).sum()
        return value


def tangent(campaign: Campaign, plan: CampaignPlan) -> Plane:
    """The plane that touches the harm at `plan`. Elsewhere it may lie above the harm."""
    network, epidemic = campaign.network, Epidemic.of(campaign.rules)
    doses, nudge = _by_region(campaign, plan.given), NUDGE * network.population

    def harm(given: Array) -> Array:
        _, new = epidemic.run(campaign.state, campaign.betas, given[..., None], network.groups)
        return np.asarray(campaign.harm.done_by(new).sum(axis=(0, 2)))

    # Regions do not affect each other, so one run nudges them all.
    usual = harm(doses)
    nudged = np.array([harm(doses + np.outer(period, nudge)) for period in np.eye(len(doses))])
    prices = np.maximum(usual - nudged, 0) / nudge
    return Plane(float(usual.sum() + (prices * doses).sum()), prices)


def can_lower(campaign: Campaign) -> bool:
    """Whether `lowered` covers this campaign: its harm must be the plain count of infections."""
    return not campaign.harm.spared and bool(np.all(campaign.harm.weights == 1))


def lowered(campaign: Campaign, plane: Plane, plan: CampaignPlan, seconds: float) -> Plane:
    """`plane`, moved down until it is proven to lie below the harm of every plan.

    The longer the proof may take, the less it moves. `plan` is one at which it is a tangent.

    With screening, the full formulation may let some doses reach nobody. Such a plan has the harm
    of one with fewer doses, where the plane is no lower, since no price is negative.
    """
    shares = (_by_region(campaign, plan.given) / campaign.network.population).T
    prices = [Prices(given=own, ordered=0 * own) for own in plane.prices.T]
    plans = [Plan(ordered=own, given=own, outside=0 * own) for own in shares]
    proof = least_cost(_regions(campaign), prices, plans, seconds)
    if proof.status == "interrupted":
        raise KeyboardInterrupt
    return replace(plane, height=proof.bound)


def _regions(campaign: Campaign) -> list[Region]:
    """Each region by itself, with limits that follow from the full formulation's constraints."""
    network, rules, outlets = campaign.network, campaign.rules, campaign.outlets
    people, periods = network.population, np.arange(rules.total_periods)
    opening = outlets.opening(np.full(len(people), rules.centers.opening_periods))
    works = periods[:, None] >= np.maximum(opening, np.floor(outlets.lead))
    capacity = _by_region(campaign, outlets.capacity * outlets.kept * works)
    released = campaign.supply.sum(axis=1).cumsum() * outlets.kept
    takers = network.by_region(campaign.takers(len(periods)))
    total = np.minimum(capacity.cumsum(axis=0), released[:, None]).clip(max=takers)
    # Births move the undosed who are not waiting from their first number toward the unwilling's.
    not_waiting = campaign.state.undosed[:, 0] - network.by_region(campaign.takers(0))
    unwilling = np.minimum(not_waiting, people - network.by_region(network.willing_people))
    return [
        Region(
            epidemic=Epidemic.of(rules),
            population=float(people[at]),
            state=State.from_parts([float(x[at, 0] / people[at]) for x in campaign.state.parts()]),
            betas=campaign.betas[:, at],
            capacity=np.minimum(capacity[:, at] / people[at], 1),
            total=total[:, at] / people[at],
            outside=np.zeros(len(periods)),
            unwilling=max(float(unwilling[at] / people[at]) - 1e-9, 0),
            lead=0,
        )
        for at in range(len(people))
    ]


def _by_region(campaign: Campaign, doses: Array) -> Array:
    """Doses by period and outlet, as doses by period and region."""
    network = campaign.network
    return np.array([totals(row, network.outlet_region, len(network.regions)) for row in doses])
