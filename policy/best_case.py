"""Describes a world to the proof: the most that any policy could do in each of its regions."""

import numpy as np

from foredose.optimizer.proof.problem import Plan, Region
from foredose.scenarios.arrays import Array, totals
from foredose.scenarios.notes import InputError
from foredose.sim.disease.epidemic import Epidemic, by_region
from foredose.sim.ledger import Ledger
from foredose.sim.supply.outlets import Outlets
from foredose.sim.supply.room import fill_in_turn
from foredose.sim.truth import Truth


def check_provable(truth: Truth) -> None:
    """Raise InputError if the proof does not cover this world."""
    beyond = {
        "groups. Merge them with --set pool_groups=true": len(truth.network.groups) > 1,
        "products or second doses": bool(truth.rules.products),
        "surprises.behaviour or surprises.travel": not truth.contacts.are_plain,
    }
    for what, applies in beyond.items():
        if applies:
            raise InputError(f"No bound can be proven for a scenario with {what}.")


def regions_of(truth: Truth) -> list[Region]:
    """Each region, with only those limits that no policy can get around.

    Packs, the reserve, the limit on change and lost shipments only hinder, so they are left out.
    Every center opens at once, and every dose arrives as soon as at its region's nearest outlet.
    """
    check_provable(truth)
    network, rules, outlets = truth.network, truth.rules, Outlets(truth.network, truth.rules)
    regions, periods = len(network.regions), np.arange(rules.total_periods)
    is_random = truth.surprises.lead_spread or any(
        rules.logistics.lead_spread.model_dump().values()
    )
    lead = outlets.lead * (not is_random)
    opening = outlets.opening(np.full(regions, rules.centers.opening_periods))
    works = (periods[:, None] >= opening) * np.clip(periods[:, None] + 1 - lead, 0, 1)
    capacity = outlets.capacity * outlets.kept * works  # period, outlet
    by_period = np.array([totals(row, network.outlet_region, regions) for row in capacity])
    nearest = np.full(regions, float(len(periods)))
    np.minimum.at(nearest, network.outlet_region, np.where(capacity[-1] > 0, lead, np.inf))

    total = np.minimum(by_period.cumsum(axis=0), supply_of(truth)[:, None])
    state, people = by_region(truth.initial), network.population
    unwilling = np.minimum(people - network.by_region(network.willing_people), state.undosed)
    outside = truth.outside_doses.sum(axis=2)
    return [
        Region(
            epidemic=Epidemic.of(rules),
            population=float(people[at]),
            state=state.map(lambda part, at=at: float(part[at] / people[at])),
            betas=truth.betas[:, at],
            capacity=np.minimum(by_period[:, at] / people[at], 1),
            total=np.minimum(total[:, at] / people[at], 1 + Epidemic.of(rules).turnover * periods),
            outside=outside[:, at] / people[at],
            unwilling=max(float(unwilling[at] / people[at]) - 1e-9, 0),
            lead=float(nearest[at]),
        )
        for at in range(regions)
    ]


def plans_of(ledger: Ledger, truth: Truth) -> list[Plan]:
    """What a run did in each region."""
    ordered, given = (
        ledger.ordered * (1 - truth.rules.logistics.wastage),
        ledger.given - ledger.outside,
    )
    shares = np.array([ordered, given, ledger.outside]) / truth.network.population
    return [Plan(*own) for own in np.moveaxis(shares, -1, 0)]


def supply_of(truth: Truth) -> Array:
    """By period, the most doses that can have been ordered so far, paid for and not wasted."""
    rules, outlets = truth.rules, Outlets(truth.network, truth.rules)
    released = truth.supply.sum(axis=1).cumsum()
    if rules.budget is not None:
        unit_cost = truth.prices.min(axis=0) + min(outlets.costs_by_kind)
        cheapest_first = np.argsort(unit_cost)
        doses, unit_cost = truth.supply.sum(axis=0)[cheapest_first], unit_cost[cheapest_first]
        spent = fill_in_turn(np.array([rules.budget]), (doses * unit_cost)[:, None])[:, 0]
        affordable = np.where(unit_cost > 0, spent / unit_cost.clip(min=1e-300), doses)
        released = np.minimum(released, affordable.sum())
    return np.asarray(released * outlets.kept)
