"""Checks the day, the policy and the fixed orders of a plan, before any work is done."""

import datetime
import math
from collections.abc import Mapping

import numpy as np

from foredose.policy.choices import (
    Entry,
    ForecasterChoice,
    ForecasterSpec,
    PolicySpec,
    resolve_forecaster,
    resolve_policies,
)
from foredose.policy.factory import sees_future
from foredose.policy.plugins import Plugin
from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError, nearest
from foredose.scenarios.reading.config import flatten
from foredose.scenarios.scenario import Scenario
from foredose.sim.review.observation import Observation

PAGE_FORECASTER = "blend"  # shows what lies ahead, for a policy that has no forecaster
ONLY_SIMULATED = ("what_if", "surprises", "forecast_error")  # sections of the settings


def day(as_of: datetime.date | str | None) -> datetime.date | None:
    """The day of the review, if one is given."""
    if isinstance(as_of, datetime.datetime):
        return as_of.date()
    try:
        return None if as_of is None else datetime.date.fromisoformat(str(as_of))
    except ValueError:
        raise InputError(f"--as-of {as_of}: not a date. Write it like 2021-03-07.") from None


def refuse_simulated_settings(scenario: Scenario) -> None:
    """Raise InputError if a setting would change the world, which only a simulation can do."""
    for name in ONLY_SIMULATED:
        section = getattr(scenario.settings, name)
        usual = flatten(type(section)().model_dump())
        for key, value in flatten(section.model_dump()).items():
            if value != usual[key]:
                raise InputError(
                    f"{name}.{key} cannot act on a real campaign. Leave it out, or give --set "
                    f"{name}.{key}={str(usual[key]).lower()}; to plan on other figures, change "
                    "the tables."
                )


def policy_and_forecaster(
    policy: PolicySpec, forecaster: ForecasterSpec | None, scenario: Scenario, period: int
) -> tuple[str, Entry, ForecasterChoice]:
    """The policy's label, the policy, and the forecaster for the review in `period`."""
    if policy == "historical":
        raise InputError("'historical' only replays the recorded doses, and places no orders.")
    if not isinstance(policy, str) and not hasattr(policy, "decide"):
        raise InputError(f"{policy!r} is not one policy: it has no `decide` method.")
    label = None
    if isinstance(policy, str) and "@" in policy and ".py" not in policy.partition("@")[0]:
        label, (policy, _, own) = policy, policy.partition("@")
        if forecaster is not None:
            raise InputError(f"'{label}' names a forecaster already. Leave out --forecaster.")
        forecaster = own
    # Forecast files are read here, where it is known which reviews they must serve.
    chosen = None if forecaster is None else resolve_forecaster(forecaster, scenario, period + 1)
    ready = forecaster if isinstance(chosen, Plugin) else chosen
    assert not isinstance(ready, Plugin)
    ((name, entry),) = resolve_policies([policy], ready, scenario).items()
    chosen = entry.forecaster or chosen or PAGE_FORECASTER
    if entry.kind.sees_future or sees_future(chosen):
        raise InputError(
            f"'{name if entry.kind.sees_future else chosen}' needs the future, so it cannot plan "
            "an order. Choose another."
        )
    return label or name, entry, chosen


def fixed_orders(
    fix: Mapping[str, float], scenario: Scenario, observation: Observation
) -> tuple[Array, list[str]]:
    """`Observation.fixed`, and a message for each order that had to be less than was asked.

    Raises InputError for an unknown region, or if the orders need more than can be bought.
    """
    fixed, conflicts = np.full(len(scenario.regions), np.nan), []
    size = observation.rules.logistics.pack_size or 1
    for name, doses in fix.items():
        if (region := scenario.region_names.find(str(name))) is None:
            raise InputError(
                f"--fix: unknown region '{name}'. {nearest(str(name), scenario.regions)}"
            )
        at = scenario.regions.index(region)
        if not np.isnan(fixed[at]):
            raise InputError(f"--fix: '{region}' is fixed twice.")
        if not (isinstance(doses, int | float | np.number) and 0 <= doses < math.inf):
            raise InputError(f"--fix: {doses!r} for '{name}' is not a number of 0 or more.")
        room = observation.room[at] + 1e-6
        fixed[at] = min(float(doses), room) // size * size
        if doses - fixed[at] >= 1:
            cause = "its capacity and demand" if doses > room else "logistics.pack_size"
            conflicts.append(
                f"the fixed order of {doses:,.0f} doses for {region} gave way to {cause}, and is "
                f"{fixed[at]:,.0f}"
            )
    if np.nansum(fixed) > observation.supply + 1e-6:
        limit = "the supply" + " beyond logistics.reserve" * bool(
            observation.rules.logistics.reserve
        )
        if observation.supply < observation.tariff.available.sum() - 1:
            limit = "the budget"
        raise InputError(
            f"--fix asks for {np.nansum(fixed):,.0f} doses, but {limit} allows "
            f"{math.floor(observation.supply):,}. Fix fewer doses."
        )
    return fixed, conflicts
