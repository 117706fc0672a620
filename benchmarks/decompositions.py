"""The paper's decompositions on the whole US, and beside the full formulations on 13 states."""

import foredose
from foredose.experiments.paper.published import SUBSET
from foredose.experiments.paper.variants import CaseStudy
from harness import table, timed, us_folder

TIME_LIMIT = 60
OBJECTIVES = {
    "paper's": {},
    "infections only": {"weights": {"region_floor": 0, "priority": 0, "gini": 0}},
}


def whole_us(scenario):
    for model in "knapsack", "gini":
        for budget in 5e9, 2.5e9, 1e9:
            run, seconds = timed(foredose.solve, scenario.with_settings({"budget": budget}), model)
            plan = run.summary.iloc[0]
            times = f"{run.info['solve']['seconds']:.1f}", f"{seconds:.1f}"
            yield (
                model,
                f"{budget / 1e9:g}",
                *times,
                f"{plan.infections:,.0f}",
                f"{plan.cost / budget:.1%}",
            )


def thirteen_states(scenario):
    """Every gap is to the bound that the method "full" proved for the same objective."""
    for weights, model in (
        ("paper's", "knapsack"),
        ("paper's", "gini"),
        ("infections only", "knapsack"),
    ):
        weighted = scenario.with_settings(OBJECTIVES[weights])
        methods = "decomposition", "lookahead", "full"
        runs = [
            foredose.solve(weighted, model, method, time_limit=TIME_LIMIT) for method in methods
        ]
        bound = runs[-1].info["solve"]["bound"]
        for method, run in zip(methods, runs, strict=True):
            objective, seconds = (run.info["solve"][name] for name in ("objective", "seconds"))
            gap = "none" if bound is None else f"{(objective - bound) / abs(objective):.2%}"
            yield (
                weights,
                model,
                method,
                f"{seconds:.1f}",
                f"{objective:.4f}",
                gap,
                f"{run.summary.infections[0]:,.0f}",
            )


if __name__ == "__main__":
    case = CaseStudy.read(us_folder(), {})
    header = [
        "Model",
        "Budget, $ billion",
        "Seconds to plan",
        "With replay and references",
        "Infections",
        "Budget used",
    ]
    table(header, whole_us(case.scenario))
    header = ["Weights", "Model", "Method", "Seconds", "Objective", "Gap", "Infections"]
    table(header, thirteen_states(case.within(SUBSET)))
