"""The 51-region closed loop in foredose, and the same loop in do-mpc.

Both plan on the realized betas with Ipopt, over the same epidemic step, limits and shrinking
horizon, without centers or a budget. Each runs in a fresh process; set-up is timed, and imports and
reading the scenario are not. The do-mpc model is per capita with a scaled objective, and keeps
do-mpc's own warm start.
"""

import statistics
import sys
import warnings

import casadi as ca
import numpy as np

import foredose
from foredose.experiments.shared.loop import closed_loop, factory_for
from foredose.policy.choices import Entry
from foredose.scenarios.groups import People
from foredose.sim.disease.epidemic import Epidemic, State, by_region
from foredose.sim.truth import Truth
from harness import measured, table, timed, us_folder

REPEATS = 3


class Symbols:
    def force(self, beta, mixing, prevalence):
        return beta * prevalence  # there is one group, and a symbol is over the regions

    def capped(self, hazard):
        return hazard  # it stays far below 1 here, and foredose leaves the cap out too

    def share(self, part, whole):
        return part / whole


def with_foredose(scenario):
    factory = factory_for(scenario, seed=0)
    return closed_loop(factory.truth, factory.policy(Entry("oracle"))).infections.sum()


def controller(do_mpc, truth):
    network, epidemic, periods = truth.network, Epidemic.of(truth.rules), truth.rules.periods
    regions, share = len(network.regions), network.population / network.population.sum()

    model = do_mpc.model.Model("discrete", "SX")
    names = ["susceptible", "protected", "infectious", "removed", "undosed", "pending"]
    state = State.from_parts([model.set_variable("_x", name, (regions, 1)) for name in names])
    stock, doses = (
        model.set_variable("_x", "stock"),
        model.set_variable("_u", "doses", (regions, 1)),
    )
    beta, supply = (
        model.set_variable("_tvp", "beta", (regions, 1)),
        model.set_variable("_tvp", "supply"),
    )
    after, infections = epidemic.step(state, beta, doses, People(1.0, 1.0), Symbols())
    for name, value in zip(names, after.parts(), strict=True):
        model.set_rhs(name, value)
    model.set_rhs("stock", stock + supply - ca.dot(share, doses))
    model.set_expression("infections", 1000 * ca.dot(share, infections.everyone))
    model.setup()

    mpc = do_mpc.controller.MPC(model)
    mpc.settings.n_horizon, mpc.settings.t_step = periods, 1
    mpc.settings.store_lagr_multiplier = False
    mpc.settings.supress_ipopt_output()
    mpc.settings.nlpsol_opts["ipopt.tol"] = 1e-6
    mpc.set_objective(lterm=model.aux["infections"], mterm=ca.DM(0))
    mpc.set_rterm(doses=0)
    mpc.bounds["lower", "_u", "doses"] = 0
    mpc.bounds["upper", "_u", "doses"] = network.site_capacity / network.population
    mpc.bounds["lower", "_x", "stock"] = 0
    mpc.bounds["lower", "_x", "undosed"] = 1 - network.willing

    # Past the end, beta and supply are zero: a fixed horizon that acts as a shrinking one.
    betas = np.vstack([truth.betas, np.zeros((periods + 1, regions))])
    supplies = np.append(truth.supply.sum(axis=1) / network.population.sum(), np.zeros(periods + 1))
    template = mpc.get_tvp_template()

    def ahead(now):
        for step, period in enumerate(int(np.ravel(now)[0]) + np.arange(periods + 1)):
            template["_tvp", step, "beta"], template["_tvp", step, "supply"] = (
                betas[period],
                supplies[period],
            )
        return template

    mpc.set_tvp_fun(ahead)
    mpc.setup()
    return mpc


def with_do_mpc(do_mpc, scenario):
    truth = Truth.of(scenario)
    mpc, epidemic, population = (
        controller(do_mpc, truth),
        Epidemic.of(truth.rules),
        truth.network.population,
    )
    state, stock, total = truth.initial, 0.0, 0.0
    for period, beta in enumerate(truth.betas):
        doses = np.zeros(len(population))
        if period + epidemic.delay + 1 < len(truth.betas):  # foredose skips the later solves too
            x = np.append(np.array(by_region(state).parts()) / population, stock / population.sum())
            if period == 0:
                mpc.x0 = x
                mpc.set_initial_guess()
            doses = np.maximum(mpc.make_step(x).ravel(), 0) * population
            assert mpc.solver_stats["success"]
        stock = max(stock + truth.supply[period].sum() - doses.sum(), 0)
        state, infections = epidemic.step(state, beta, doses[:, None], truth.network.groups)
        total += infections.everyone.sum()
    return total


def one_loop(us, tool):
    scenario = foredose.load(us, {"centers.capacity": 0, "budget": None}).region_level()
    with warnings.catch_warnings(action="ignore"):
        import do_mpc

        loop = with_foredose if tool == "foredose" else lambda s: with_do_mpc(do_mpc, s)
        print(*timed(loop, scenario))


def rows(us):
    runs = {"foredose": [], "do-mpc": []}
    for _ in range(REPEATS):
        for tool, results in runs.items():
            results.append([float(word) for word in measured(__file__, us, tool)[0].split()[-2:]])
    ours, theirs = (
        [statistics.median(column) for column in zip(*results, strict=True)]
        for results in runs.values()
    )
    for tool, (infections, seconds) in zip(runs, (ours, theirs), strict=True):
        yield tool, f"{seconds:.2f}", f"{infections:,.0f}"
    yield (
        "foredose against do-mpc",
        f"{theirs[1] / ours[1]:.1f} times as fast",
        f"{ours[0] / theirs[0] - 1:+.4%}",
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        one_loop(*sys.argv[1:])
    else:
        table(["Loop", f"Seconds, median of {REPEATS}", "Infections"], rows(us_folder()))
