"""Makes one plan for the whole horizon, as the paper does, and replays it in the world."""

import time
from dataclasses import replace

import numpy as np

from foredose.experiments.shared.loop import closed_loop
from foredose.optimizer.paper.campaign import Campaign, CampaignPlan
from foredose.optimizer.paper.full import Decisions, check_fits
from foredose.optimizer.paper.search import Search
from foredose.optimizer.solvers import backends
from foredose.policy.factory import PolicyFactory
from foredose.policy.myopic import Myopic
from foredose.policy.proactive import Proactive
from foredose.policy.replay import Replay
from foredose.policy.routing import Router
from foredose.results.info import REALIZED, SolveFacts
from foredose.scenarios.arrays import Array, totals
from foredose.scenarios.notes import InputError, nearest
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import ForecastError, LeadSpread, Surprises
from foredose.sim.disease.epidemic import Infections
from foredose.sim.ledger import Ledger
from foredose.sim.orders import Orders
from foredose.sim.truth import Truth
from foredose.sim.world import World

METHODS = ("decomposition", "lookahead", "full")
FULL_GAP = 1e-4  # the full formulation stops once its plan is proved this close to the best


def plan_and_replay(
    scenario: Scenario,
    truth: Truth,
    model: str,
    method: str,
    solver: str | None = None,
    time_limit: float = 60,
    betas: Array | None = None,
    betas_from: str = REALIZED,
    gap: float = FULL_GAP,
) -> tuple[Ledger, SolveFacts]:
    """Plan in a world without surprises, then place the plan's orders in `truth`.

    The plan is made on `betas`, by period and region, from the forecaster named `betas_from`; by
    default on the realized ones. A full formulation may stop once its plan is proved within `gap`
    of the best. The other options are those of `foredose.solve`. Returns the replay's ledger, and
    how the plan was found.
    """
    if method not in METHODS:
        raise InputError(f"Unknown method '{method}'. {nearest(method, METHODS)}")
    if not 0 < time_limit < 1e9:
        raise InputError("The time limit must be a number of seconds above 0.")
    if method == "full":
        check_fits(scenario.network)
    refuse_products(scenario)
    solver = solver or ("scip" if method == "full" else "highs")
    router = Router(model, "highs" if method == "full" else solver)
    imagined = replace(planning_truth(scenario), betas=truth.betas if betas is None else betas)

    began = time.perf_counter()
    campaign = campaign_of(imagined)

    def score(ledger: Ledger) -> float:
        return campaign.objective(plan_of(ledger), model)

    def carry_out(decisions: Decisions) -> Ledger:
        return closed_loop(imagined, Replay(orders_of(campaign, decisions)))

    looking_ahead = {"decomposition": [False], "lookahead": [True], "full": [False, True]}[method]
    planned = min((decompose(imagined, router, ahead) for ahead in looking_ahead), key=score)
    start_objective, found = score(planned), None
    if method == "full":
        search = Search(campaign, model, plan_of(planned), lambda one: plan_of(carry_out(one)))
        found = search.run(solver, backends.Stopping(time_limit, gap))
        planned = planned if found.decisions is None else carry_out(found.decisions)
    objective, seconds = score(planned), time.perf_counter() - began

    replayed = closed_loop(truth, Replay(planned.orders))
    facts = SolveFacts(
        objective=objective,
        replayed_objective=score(replayed),
        model=model,
        method=method,
        solver=solver,
        seconds=seconds,
        betas=betas_from,
    )
    if found is not None:
        bounded = bool(np.isfinite(found.bound))
        facts["start_objective"] = start_objective
        facts["bound"] = float(found.bound) if bounded else None
        facts["gap"] = float(backends.relative_gap(objective, found.bound)) if bounded else None
        facts["status"] = found.status
        facts["variables"] = found.variables
    return replayed, facts


def refuse_products(scenario: Scenario) -> None:
    """Raise InputError if the scenario has products, which the paper's methods do not know."""
    if scenario.settings.products:
        raise InputError(
            "The paper's methods have one dose a person, so they cannot take a scenario with "
            "products. Use `foredose run`, or a scenario without them."
        )


def planning_truth(scenario: Scenario) -> Truth:
    """The world as a planner imagines it: no surprises or outside doses, lead times as planned."""
    calm = {
        "surprises": Surprises().model_dump(),
        "logistics.lead_spread": LeadSpread().model_dump(),
    }
    truth = Truth.of(scenario.with_settings(calm))
    return replace(truth, outside_doses=0 * truth.outside_doses)


def decompose(imagined: Truth, router: Router, look_ahead: bool = False) -> Ledger:
    """The paper's decomposition, run period by period on the betas of `imagined`.

    In each period a master problem shares doses among regions, and `router` splits them within
    each. The master looks at one period, or with `look_ahead` at all that remain.
    """
    betas = PolicyFactory(imagined, ForecastError(), router).realized()
    return closed_loop(
        imagined, Proactive(betas, router) if look_ahead else Myopic(betas, router, "weights")
    )


def campaign_of(truth: Truth) -> Campaign:
    """A world as the input of the full formulations, which see all of it at once."""
    return Campaign(
        rules=truth.rules,
        network=truth.network,
        state=truth.initial,
        dosed=World(truth).observe().subregion_dosed,
        past_infections=truth.past_infections,
        betas=truth.betas,
        supply=truth.announced,
        prices=truth.prices,
    )


def plan_of(ledger: Ledger) -> CampaignPlan:
    """The decisions in a ledger, and their infections, as a plan that a `Campaign` can score."""
    infections = Infections(ledger.group_infections, ledger.group_breakthroughs)
    return CampaignPlan(
        ledger.bought, ledger.outlet_ordered, ledger.outlet_given, ledger.opened, infections
    )


def orders_of(campaign: Campaign, decisions: Decisions) -> list[Orders]:
    """A full formulation's decisions as each period's orders."""
    network, orders = campaign.network, []
    for ordered, _, bought, opened in zip(*decisions, strict=True):
        doses = totals(ordered, network.outlet_region, len(network.regions))
        orders.append(Orders(doses, ordered[campaign.outlets.sites], opened, suppliers=bought))
    return orders
