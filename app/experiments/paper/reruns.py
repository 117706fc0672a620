"""The tables that come from making the paper's plans again."""

import numpy as np
import pandas as pd

from foredose.experiments.paper import published
from foredose.experiments.paper.reading import OURS, PAPERS, Assumption, Reading
from foredose.experiments.paper.runs import Job, Measurement, Runs
from foredose.experiments.paper.variants import with_even_capacity, with_even_demand

# The fields of a `Result` that the summary repeats.
FROM_PAPER = ("infections", "seconds", "doses", "centers", "cost", "gap", "opt_gap", "gini")
ALWAYS = (
    "infections",
    "deaths",
    "doses",
    "centers",
    "cost",
    "gini_within",
    "baseline",
    "seconds",
    "gap",
)
ORDER = tuple(Assumption)  # in which they are added
EVENINGS = {
    "As imported": (),
    "Even demand": (with_even_demand,),
    "Even capacity": (with_even_capacity,),
    "Both even": (with_even_demand, with_even_capacity),
}


def summary(runs: Runs) -> pd.DataFrame:
    """Each published result beside ours.

    Columns that begin with "paper_" are published, and those with "aligned_" are from our reading
    of the paper's set-up. The others are from our scenario as it stands; to save time, they are
    blank for the nation's full formulations.
    """
    results = _results(runs)
    aligned = runs.measure("the paper's set-up", [_job(result, PAPERS) for result in results])
    quick = [result for result in results if result.subset or result.method != "full"]
    measured = iter(runs.measure("our scenario", [_job(result, OURS) for result in quick]))
    ours = [next(measured) if result in quick else Measurement({}) for result in results]
    theirs = pd.DataFrame(
        {"table": r.table, "label": r.label, "subset": r.subset, "skipped": a.skipped or b.skipped}
        | {f"paper_{name}": getattr(r, name) for name in FROM_PAPER}
        for r, a, b in zip(results, ours, aligned, strict=True)
    )
    parts = [_figures(ours), _figures(aligned)]
    for part in parts:
        by_label = part["infections"].set_axis(theirs["label"])
        full = by_label.reindex([result.against for result in results]).to_numpy()
        part["opt_gap"] = part["infections"] / full - 1
    return pd.concat([theirs, parts[0], parts[1].add_prefix("aligned_")], axis=1)


def regions(runs: Runs) -> pd.DataFrame:
    """The regional runs of section 5.1.1, in the paper's set-up and with its Table 2's weights."""
    jobs = [
        Job(published.NORMALIZED, states=area.states, method=method)
        for method in ("full", "decomposition")
        for area in published.AREAS
    ]
    figures = _figures(runs.measure("the four regions", jobs))
    full, split = figures[: len(published.AREAS)], figures[len(published.AREAS) :]
    table = pd.DataFrame(
        {"label": area.label, "paper_gap": area.gap, "paper_seconds": area.seconds}
        for area in published.AREAS
    ).join(full[["infections", "seconds", "gap"]])
    for name in "infections", "seconds":
        table[f"decomposition_{name}"] = split[name].to_numpy()
    return table.assign(opt_gap=table["decomposition_infections"] / table["infections"] - 1)


def assumptions(runs: Runs) -> pd.DataFrame:
    """How well the decompositions' published counts are matched, as assumptions are added in turn.

    "agree_without" is for all the assumptions but the row's own.
    """
    results = [result for result in _results(runs) if result.method != "full"]
    so_far = [frozenset(ORDER[:count]) for count in range(len(ORDER) + 1)]
    readings = [*so_far, *(PAPERS - {one} for one in ORDER)]
    jobs = [_job(result, reading) for reading in readings for result in results]
    infections = _figures(runs.measure("what each assumption adds", jobs))["infections"]
    theirs = [result.infections for result in results]
    off = pd.DataFrame(infections.to_numpy().reshape(len(readings), -1) / theirs - 1).abs()
    agree = (off <= published.AGREES).sum(axis=1)
    return pd.DataFrame(
        {
            "assumption": ["Our scenario as it stands", *(one.text for one in ORDER)],
            "evidence": ["", *(one.evidence for one in ORDER)],
            "counts": off.count(axis=1)[: len(so_far)],
            "agree": agree[: len(so_far)],
            "median_difference": off.T.median()[: len(so_far)],
            "agree_without": [np.nan, *agree[len(so_far) :]],
        }
    )


def evenness(runs: Runs) -> pd.DataFrame:
    """Each decomposition's Gini on the 13 states, with the counties of a state made more alike."""
    table = pd.DataFrame({"counties": list(EVENINGS)})
    for model in "knapsack", "gini":
        jobs = [
            Job(published.NORMALIZED, states=published.SUBSET, model=model, changes=changes)
            for changes in EVENINGS.values()
        ]
        table[model] = _figures(runs.measure("the counties' Gini", jobs))["gini_within"]
    return table


def controls(runs: Runs) -> pd.DataFrame:
    """Two runs in the paper's set-up that it does not report: with no optimizer, and no doses."""
    jobs = {
        "Pro-rata": Job({}, method="pro-rata"),
        "No vaccine": Job({"what_if": {"supply": 0}}, method="pro-rata"),
    }
    figures = _figures(runs.measure("the controls", list(jobs.values())))
    return pd.DataFrame({"label": list(jobs)}).join(figures[["infections", "baseline"]])


def courses(runs: Runs) -> pd.DataFrame:
    """The infections in each period behind Tables 3 and 4, in the paper's set-up."""
    results = [result for result in _results(runs) if result.table in (3, 4)]
    measured = runs.measure("Figure 13", [_job(result, PAPERS) for result in results])
    rows = [
        (result.label, period, infections)
        for result, one in zip(results, measured, strict=True)
        for period, infections in enumerate(one.course)
    ]
    return pd.DataFrame(rows, columns=["label", "period", "infections"])


def _results(runs: Runs) -> list[published.Result]:
    return published.results(runs.case.scenario.network.population.sum())


def _job(result: published.Result, reading: Reading) -> Job:
    states = published.SUBSET if result.subset else None
    return Job(result.settings, reading, states, result.model, result.method)


def _figures(measured: list[Measurement]) -> pd.DataFrame:
    """A row for each measurement. The columns `ALWAYS` are there even if every job was skipped."""
    table = pd.DataFrame([one.figures for one in measured])
    return table.reindex(columns=table.columns.union(ALWAYS, sort=False)).astype(float)
