"""Every built-in policy and forecaster, described once.

Names, help texts, report sentences, colours and the check of settings are all derived from here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from foredose.policy.forecasters.blend import Blend
from foredose.policy.forecasters.ensemble import Ensemble
from foredose.policy.forecasters.level import SarimaLevel
from foredose.policy.forecasters.naive import Naive
from foredose.policy.forecasters.pooled import Pooled
from foredose.policy.forecasters.sarima import Sarima
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.forecasters.truth import Future, noisy_truth
from foredose.policy.myopic import Myopic
from foredose.policy.proactive import Hedged, Proactive
from foredose.policy.protocols import Forecaster, Policy
from foredose.policy.routing import Router
from foredose.policy.rules import Incidence, NoDoses, ProRata
from foredose.sim.chance import Seed

# The settings that act through a policy. A section's name stands for every setting in it. Those
# that drive the epidemic itself act under any policy, and are not listed.
# Through any policy that orders doses:
ORDERING = (
    *("budget", "logistics", "costs", "centers", "disease.screening", "planning.priority"),
    *("what_if.supply", "what_if.capacity", "what_if.demand", "what_if.delay_periods"),
    *("surprises.supplier", "surprises.supply_shortfall"),
    *("surprises.outage_periods", "surprises.outage_start"),
    *("surprises.extra_lead_days", "surprises.lead_spread", "surprises.lost_shipments"),
    *("surprises.demand_drop", "surprises.demand_period"),
)
# Through one that reads case reports; plans and shares by a sub-problem; plans ahead; or hedges:
REPORTS = ("surprises.report_delay_periods", "surprises.report_noise")
PLANNING = ("planning.objective", "weights.subregion_floor")
LOOKING_AHEAD = ("planning.lookahead_periods", "planning.equity_floor")
HEDGING = (
    "planning.path_groups",
    "planning.risk",
    "planning.tail",
    "planning.trust",
    "planning.margin_periods",
)
# Through one that leaves second doses to a rule:
BY_RULE = ("planning.second_doses",)
# The sections that act through `foredose solve`, and through a policy only where it says so:
SOLVING = ("weights",)

DEFAULT_FORECASTER = "sarima-level"  # of the planners that plan on one forecast

Dashes = str | tuple[int, tuple[int, ...]]  # a matplotlib line style


@dataclass(frozen=True)
class PolicyKind:
    """A built-in policy. It is made by `rule` if it needs no forecast, and by `planner` if it does.

    `historical` has neither, as it places no orders.
    """

    name: str  # as users type it
    meaning: str  # completes "It ...", in reports and help
    colour: str  # from Okabe and Ito's palette, extended with Paul Tol's
    dashes: Dashes = "-"  # its line style, which tells policies apart in black and white
    rule: Callable[[], Policy] | None = None  # makes the policy
    # Makes the policy from its forecaster and its way of sharing within regions.
    planner: Callable[[SharedForecaster, Router], Policy] | None = None
    forecaster: str | None = None  # a planner's default; None if the user cannot choose one
    uses: tuple[str, ...] = ()  # the settings that act through it
    plans_ahead: bool = False  # whether it uses forecasts beyond the first period it can affect
    reads_paths: bool = False  # whether it can use a forecast's paths, drawn from the seed
    sees_future: bool = False  # whether it is given the realized betas and the true state
    prominence: int = 0  # where only some policies fit in a chart, the highest are shown

    @property
    def places_orders(self) -> bool:
        """Whether any dose of this policy goes through the supply chain."""
        return bool(self.uses)


@dataclass(frozen=True)
class Tools:
    """What a forecaster may be made from."""

    seed: Seed  # of the run
    jobs: int  # worker processes; -1 is one for each core
    other: Callable[[str], SharedForecaster]  # another built-in forecaster of the same run
    future: Future | None  # given only to a forecaster that `sees_future`


@dataclass(frozen=True)
class ForecasterKind:
    """A built-in forecaster."""

    name: str  # as users type it
    meaning: str  # completes "It ...", in reports and help
    colour: str  # in charts
    make: Callable[[Tools], Forecaster]  # makes the forecaster for one run
    uses: tuple[str, ...] = ()  # the settings that act through it
    sees_future: bool = False  # whether it is given the realized betas


_POLICIES = [
    PolicyKind("none", "gives no doses in the campaign", "#888888", ":", rule=NoDoses),
    PolicyKind(
        "historical",
        "replays the doses really given, and so returns the observed cases by construction",
        "#000000",
        "-.",
    ),
    PolicyKind(
        "pro-rata",
        "shares by population",
        "#0072B2",
        rule=ProRata,
        uses=ORDERING + REPORTS + BY_RULE,
        prominence=7,
    ),
    PolicyKind(
        "incidence",
        "shares by last period's cases",
        "#56B4E9",
        "--",
        rule=Incidence,
        uses=ORDERING + REPORTS + BY_RULE,
        prominence=2,
    ),
    PolicyKind(
        "myopic",
        "optimizes one period",
        "#D55E00",
        "-.",
        planner=Myopic,
        forecaster=DEFAULT_FORECASTER,
        uses=ORDERING + REPORTS + PLANNING + BY_RULE,
        prominence=4,
    ),
    PolicyKind(
        "myopic-fair",
        "optimizes one period, with equal shares first",
        "#E69F00",
        ":",
        planner=partial(Myopic, floor="relative"),
        forecaster=DEFAULT_FORECASTER,
        uses=(*ORDERING, *REPORTS, *PLANNING, *BY_RULE, "planning.equity_weight"),
        prominence=1,
    ),
    PolicyKind(
        "proactive",
        "plans ahead on one forecast",
        "#009E73",
        (0, (5, 1)),
        planner=Proactive,
        forecaster=DEFAULT_FORECASTER,
        uses=ORDERING + REPORTS + PLANNING + LOOKING_AHEAD,
        plans_ahead=True,
        prominence=6,
    ),
    PolicyKind(
        "hedged",
        "plans ahead, but leans toward pro-rata, and all the way if its forecasts have done badly",
        "#CC79A7",
        planner=Hedged,
        forecaster="blend",
        uses=ORDERING + REPORTS + PLANNING + LOOKING_AHEAD + HEDGING,
        plans_ahead=True,
        reads_paths=True,
        prominence=3,
    ),
    PolicyKind(
        "oracle",
        "plans ahead knowing the future; it is the best known plan, not a bound",
        "#332288",
        "--",
        planner=Proactive,
        uses=ORDERING + PLANNING + LOOKING_AHEAD,
        sees_future=True,
        prominence=5,
    ),
]

_FORECASTERS = [
    ForecasterKind(
        "sarima-level",
        "fits SARIMA to each region's incidence relative to the nation's",
        "#117733",
        lambda tools: SarimaLevel(tools.seed),
    ),
    ForecasterKind(
        "blend",
        "averages the relative incidence of sarima-level and pooled",
        "#AA4499",
        lambda tools: Blend(tools.other("sarima-level"), Pooled(tools.seed)),
    ),
    ForecasterKind(
        "sarima",
        "fits SARIMA to each region's log beta",
        "#882255",
        lambda tools: Sarima(tools.seed, jobs=tools.jobs),
    ),
    ForecasterKind("naive", "repeats the last beta", "#888888", lambda tools: Naive(tools.seed)),
    ForecasterKind(
        "pooled",
        "fits one model of log beta to all regions",
        "#44AA99",
        lambda tools: Pooled(tools.seed),
    ),
    ForecasterKind(
        "ensemble",
        "averages pooled and sarima",
        "#999933",
        lambda tools: Ensemble([tools.other("pooled"), tools.other("sarima")]),
    ),
    ForecasterKind(
        "sarima-paper",
        "searches the paper's grid of SARIMA models",
        "#661100",
        lambda tools: Sarima(tools.seed, paper=True, jobs=tools.jobs),
    ),
    ForecasterKind(
        "noisy-truth",
        "sees the future, with an error that you set",
        "#6699CC",
        lambda tools: noisy_truth(tools.future),
        uses=("forecast_error",),
        sees_future=True,
    ),
]

POLICIES = {kind.name: kind for kind in _POLICIES}
FORECASTERS = {kind.name: kind for kind in _FORECASTERS}

# What is assumed of a user's own policy, as nothing is known of it.
OWN_POLICY = PolicyKind("", "", "", uses=ORDERING + REPORTS, plans_ahead=True, prominence=99)


def kind_of(label: str) -> PolicyKind:
    """The policy that a label such as "proactive@pooled" names, or `OWN_POLICY` for a user's."""
    return POLICIES.get(label.partition("@")[0], OWN_POLICY)
