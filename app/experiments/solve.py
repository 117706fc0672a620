"""Plan once for the whole horizon, then replay the plan in the world."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from foredose.experiments.compare.run import Run, assemble
from foredose.experiments.shared.loop import closed_loop, factory_for, references
from foredose.optimizer import backends
from foredose.optimizer.campaign import Campaign, Plan
from foredose.optimizer.full import formulate
from foredose.policy.choices import ForecasterSpec, name_of, resolve_forecaster
from foredose.policy.factory import PolicyFactory
from foredose.policy.myopic import Myopic
from foredose.policy.proactive import Proactive
from foredose.policy.replay import Replay
from foredose.policy.routing import Router
from foredose.scenarios.arrays import Array, totals
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError, nearest
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import ForecastError, LeadSpread, Surprises
from foredose.sim.historical import replay_history
from foredose.sim.ledger import Ledger
from foredose.sim.observation import Orders
from foredose.sim.reporting import Reports
from foredose.sim.truth import Truth
from foredose.sim.world import World

METHODS = ("decomposition", "lookahead", "full")
FULL_GAP = 1e-4


def solve(
    scenario: Source,
    model: str = "knapsack",
    method: str = "decomposition",
    *,
    forecaster: ForecasterSpec | None = None,
    solver: str | None = None,
    time_limit: float = 60,
    seed: int = 0,
) -> Run:
    """Without a `forecaster` the plan is made on the realized betas, as in the paper.

    The tables are those of the replay. `info["solve"]` has the time, objective, bound and gap.
    """
    scenario = as_scenario(scenario)
    factory = factory_for(scenario, seed)
    truth, betas, source = factory.truth, None, "realized"
    if forecaster is not None:
        spec = resolve_forecaster(forecaster, scenario)
        history, source = Reports(truth).history(0), name_of(spec)
        betas = factory.forecaster(spec).forecast(history, truth.rules.periods).central
    replayed, facts = plan_and_replay(scenario, truth, model, method, solver, time_limit, betas)
    label = f"{model} {method}"
    ledgers = {label: replayed}
    if scenario.records.has_vaccinations:
        ledgers["historical"] = replay_history(truth)
    return assemble(
        scenario,
        truth,
        seed,
        ledgers,
        references(factory, ledgers),
        {label: source},
        factory.forecasters.values(),
        solve=facts | {"betas": source},
    )


def plan_and_replay(
    scenario: Scenario,
    truth: Truth,
    model: str,
    method: str,
    solver: str | None = None,
    time_limit: float = 60,
    betas: Array | None = None,
) -> tuple[Ledger, dict[str, Any]]:
    if method not in METHODS:
        raise InputError(f"Unknown method '{method}'. {nearest(method, METHODS)}")
    if not 0 < time_limit < 1e9:
        raise InputError("The time limit must be a number of seconds above 0.")
    solver = solver or ("scip" if method == "full" else "highs")
    router = Router(model, "highs" if method == "full" else solver)
    imagined = replace(planning_truth(scenario), betas=truth.betas if betas is None else betas)

    began = time.perf_counter()
    campaign = campaign_of(imagined)

    def score(ledger: Ledger) -> float:
        return campaign.objective(plan_of(ledger), model)

    looking_ahead = {"decomposition": [False], "lookahead": [True], "full": [False, True]}[method]
    planned = min((decompose(imagined, router, ahead) for ahead in looking_ahead), key=score)
    facts: dict[str, Any] = {"objective": score(planned)}
    if method == "full":
        orders, solution, variables = _solve_in_full(campaign, model, planned, solver, time_limit)
        # The program may hold back doses that the world gives at once, so the world has the say.
        planned = min(planned, closed_loop(imagined, Replay(orders)), key=score)
        solution = replace(solution, objective=score(planned))
        bounded = bool(np.isfinite(solution.bound))
        facts = {
            "start_objective": facts["objective"],
            "objective": solution.objective,
            "bound": float(solution.bound) if bounded else None,
            "gap": float(solution.gap) if bounded else None,
            "status": solution.status,
            "variables": variables,
        }
    facts |= {
        "model": model,
        "method": method,
        "solver": solver,
        "seconds": time.perf_counter() - began,
    }
    replayed = closed_loop(truth, Replay(planned.orders))
    return replayed, facts | {"replayed_objective": score(replayed)}


def planning_truth(scenario: Scenario) -> Truth:
    """The world as a planner imagines it: no surprises, and lead times as planned."""
    calm = {
        "surprises": Surprises().model_dump(),
        "logistics.lead_spread": LeadSpread().model_dump(),
    }
    return Truth.of(scenario.with_settings(calm))


def decompose(imagined: Truth, router: Router, look_ahead: bool = False) -> Ledger:
    """Period by period: the master, the sub-problem, and their cost fed back to the next master."""
    betas = PolicyFactory(imagined, ForecastError(), router).realized()
    return closed_loop(
        imagined, Proactive(betas, router) if look_ahead else Myopic(betas, router, "weights")
    )


def campaign_of(truth: Truth) -> Campaign:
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


def plan_of(ledger: Ledger) -> Plan:
    return Plan(
        ledger.bought, ledger.outlet_ordered, ledger.outlet_given, ledger.opened, ledger.infections
    )


def _solve_in_full(
    campaign: Campaign, model: str, start: Ledger, solver: str, seconds: float
) -> tuple[list[Orders], backends.Solution, int]:
    """Each period's orders, the solution behind them, and the number of variables."""
    network = campaign.network
    formulation = formulate(campaign, model, plan_of(start))
    solution = backends.solve(formulation.program, solver, backends.Limits(seconds, FULL_GAP))
    orders = []
    for ordered, bought, opened in zip(*formulation.orders(solution.values), strict=True):
        doses = totals(ordered, network.outlet_region, len(network.regions))
        orders.append(Orders(doses, ordered[campaign.outlets.sites], opened, suppliers=bought))
    return orders, solution, formulation.program.size
