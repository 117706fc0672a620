"""The closed form of a linear program that both the knapsack and the one-period master come to.

Each group shares its doses among its members, to maximize `rewards @ x + floor_weight * floor`,
where `floor * shares <= x <= room`.

Once the floor is chosen, it is best to fill the members in the order of their rewards. Raising the
floor then takes doses from the *marginal* member, the one being filled, for all those after it. The
higher the floor, the earlier the marginal member and the more this costs. So the objective is
concave in the floor, which should rise until that cost passes `floor_weight`.
"""

import numpy as np

from foredose.scenarios.arrays import Array, ratio, totals


def floor_then_greedy(
    doses: Array, room: Array, shares: Array, rewards: Array, group: Array, floor_weight: float
) -> Array:
    """The best doses for each member. What a group has no room for is left over.

    Of two members with the same reward, the earlier one is filled first.

    Args:
        doses: By group, the doses to share.
        room: By member, the most doses that it can take.
        shares: By member, its doses for each unit of the floor; 0 leaves it out of the floor.
        rewards: By member, the reward for a dose.
        group: By member, the index of its group.
        floor_weight: The reward for one unit of a group's floor.
    """
    order, groups = np.lexsort((-rewards, group)), len(doses)
    room, shares, rewards, group = room[order], shares[order], rewards[order], group[order]
    room = np.minimum(room, doses[group])  # so that vast room cannot swamp the running sums
    sizes = np.bincount(group, minlength=groups)
    first = np.repeat(np.cumsum(sizes) - sizes, sizes)

    def before(values: Array) -> Array:
        """For each member, the sum of `values` over the earlier members of its group."""
        running = np.cumsum(values) - values
        return np.asarray(running - running[first])

    def onward(values: Array) -> Array:
        """For each member, the sum of `values` over itself and the later members of its group."""
        return np.asarray(totals(values, group, groups)[group] - before(values))

    cost_if_marginal = rewards * onward(shares) - onward(rewards * shares)
    comes_before_floor = cost_if_marginal > floor_weight + 1e-10 * rewards.max(initial=0)
    left = np.maximum(doses - totals(room * comes_before_floor, group, groups), 0)
    rising = totals(shares * ~comes_before_floor, group, groups)
    floor, in_floor = ratio(left, rising), shares > 0
    np.minimum.at(floor, group[in_floor], room[in_floor] / shares[in_floor])

    least = np.minimum(floor[group] * shares, room)
    left = doses - totals(least, group, groups)
    plan = np.empty(len(order))
    plan[order] = least + np.clip(left[group] - before(room - least), 0, room - least)
    return plan
