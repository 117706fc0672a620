"""Which settings each built-in policy and forecaster uses.

A name stands for a setting, or for every setting in a section. Settings that drive the epidemic
itself act under any policy, and are not listed.
"""

from foredose.policy.forecasters.hub import HubFile
from foredose.policy.roster import Entry
from foredose.scenarios.settings import Rules

SUPPLY_CHAIN = (
    *("budget", "logistics", "costs", "centers", "disease.screening"),
    *("what_if.supply", "what_if.capacity", "what_if.demand", "what_if.delay_periods"),
    *("surprises.supplier", "surprises.supply_shortfall"),
    *("surprises.outage_periods", "surprises.outage_start"),
    *("surprises.extra_lead_days", "surprises.lead_spread", "surprises.lost_shipments"),
    *("surprises.demand_drop", "surprises.demand_period"),
)
REPORTS = ("surprises.report_delay_periods", "surprises.report_noise")
ORDERING = (*SUPPLY_CHAIN, *REPORTS)
OPTIMIZING = (*ORDERING, "weights.subregion_floor")
LOOKING_AHEAD = (*OPTIMIZING, "planning.lookahead_periods", "planning.equity_floor")
HEDGING = ("planning.path_groups", "planning.risk", "planning.tail", "planning.trust")

POLICY_USES: dict[str, tuple[str, ...]] = {
    "none": (),
    "historical": (),
    "pro-rata": ORDERING,
    "incidence": ORDERING,
    "myopic": OPTIMIZING,
    "myopic-fair": (*OPTIMIZING, "planning.equity_weight"),
    "proactive": LOOKING_AHEAD,
    "hedged": (*LOOKING_AHEAD, *HEDGING),
    "oracle": LOOKING_AHEAD,
}
FORECASTER_USES: dict[str, tuple[str, ...]] = {
    "sarima": (),
    "naive": (),
    "pooled": (),
    "ensemble": (),
    "sarima-paper": (),
    "noisy-truth": ("forecast_error",),
}


def uses(entry: Entry, setting: str) -> bool:
    """Whether a policy or its forecaster is known to use a setting. A user's own places orders."""
    names = POLICY_USES[entry.policy] if isinstance(entry.policy, str) else ORDERING
    if isinstance(entry.forecaster, str):
        names += FORECASTER_USES[entry.forecaster]
    return any(f"{setting}.".startswith(f"{name}.") for name in names)


def may_read(entry: Entry, setting: str) -> bool:
    """Whether a user's own policy or forecaster is shown a setting, as it is all of `rules`."""
    built_in = isinstance(entry.policy, str) and isinstance(entry.forecaster, str | HubFile | None)
    return not built_in and setting.split(".")[0] in Rules.model_fields
