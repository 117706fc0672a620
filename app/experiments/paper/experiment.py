"""Runs every experiment of the paper on the US scenario."""

from collections.abc import Mapping

import joblib
import pandas as pd

from foredose.experiments.paper import checks, published
from foredose.experiments.paper.findings import findings, split_table
from foredose.experiments.paper.info import PaperInfo
from foredose.experiments.paper.page import page
from foredose.experiments.paper.variants import CaseStudy, as_in_paper
from foredose.experiments.shared.planning import refuse_products
from foredose.experiments.shared.progress import Progress
from foredose.experiments.shared.study import Study
from foredose.policy.choices import resolve_forecaster
from foredose.results.info import provenance
from foredose.scenarios.notes import InputError, WorkError
from foredose.scenarios.scenario import Scenario

FROM_PAPER = ("infections", "seconds", "doses", "centers", "cost")  # fields of a `Result`
FROM_TABLE_7 = ("infections", "difference", "states_rejected", "periods_rejected")


def reproduce(
    source: str,
    overrides: Mapping[str, object],
    time_limit: float,
    forecaster: str,
    seed: int,
    progress: Progress,
) -> Study[PaperInfo]:
    """Compute our version of each table and figure in the paper.

    Args:
        source: A folder that `foredose data us` wrote.
        overrides: Settings to change in it, by dotted name.
        time_limit: Seconds for each full formulation.
        forecaster: The one for Table 7.
        seed: Of every random draw. The same seed gives the same results.
        progress: Called with what is under way, the steps done and the steps in all.
    """
    case = CaseStudy.read(source, overrides)
    refuse_products(case.scenario)
    scenario, aligned = case.scenario, as_in_paper(case.scenario)
    resolve_forecaster(forecaster, scenario)
    tables = {"summary": _results(case, time_limit, seed, progress)}

    projections = []
    for number, row in enumerate(published.PROJECTIONS):
        progress(f"Table 7: {row.label}", number, len(published.PROJECTIONS))
        theirs = {f"paper_{name}": getattr(row, name) for name in FROM_TABLE_7}
        ours = checks.projection(case, row, forecaster, seed)
        projections.append({"label": row.label, **theirs, **(ours or {})})
    progress("where the gain comes from", 0, 0)
    allocations, by_cap = checks.allocations(case, seed)
    tables |= {
        "projections": pd.DataFrame(projections),
        "split": checks.split(scenario, seed),
        "calibration": checks.calibration(scenario),
        "betas": checks.betas(scenario),
        "weights": checks.county_weights(scenario),
        "allocations": allocations,
    }
    info: PaperInfo = {
        **provenance(scenario, seed),
        "time_limit": time_limit,
        "forecaster": forecaster,
        "baselines": [float(checks.observed(one).sum()) for one in (scenario, aligned)],
        "supplies": [float(one.records.supply.sum()) for one in (scenario, aligned)],
        "infections_by_cap": by_cap,
    }
    return Study("paper", findings(tables), tables, split_table(tables["split"]), info, page)


def _results(case: CaseStudy, time_limit: float, seed: int, progress: Progress) -> pd.DataFrame:
    """Each published result beside ours.

    Columns that begin with "paper_" are published, and those with "aligned_" are from our reading
    of the paper's set-up. The others are from our scenario as it stands.
    """
    places = {False: case.scenario, True: case.within(published.SUBSET)}
    readings = {key: {"": one, "aligned_": as_in_paper(one)} for key, one in places.items() if one}
    results = published.results(case.scenario.network.population.sum())
    rows = [
        {"table": r.table, "label": r.label, "subset": r.subset, "skipped": ""}
        | {f"paper_{name}": getattr(r, name) for name in FROM_PAPER}
        for r in results
    ]
    tasks = []
    for at, result in enumerate(results):
        if result.method == "full" and not result.subset:
            rows[at]["skipped"] = "full formulations run on the 13 states only"
        elif result.subset not in readings:
            rows[at]["skipped"] = "the scenario has none of the 13 states"
        else:
            tasks += [
                (at, prefix, scenario) for prefix, scenario in readings[result.subset].items()
            ]
    work = (
        joblib.delayed(_measure)(scenario, results[at], time_limit, seed)
        for at, _, scenario in tasks
    )
    outcomes = joblib.Parallel(-1, return_as="generator", batch_size=1)(work)
    for done, ((at, prefix, _), outcome) in enumerate(zip(tasks, outcomes, strict=True)):
        progress(f"Table {results[at].table}", done, len(tasks))
        if isinstance(outcome, str):
            rows[at]["skipped"] = outcome
        else:
            rows[at] |= {prefix + name: value for name, value in outcome.items()}
    return pd.DataFrame(rows)


def _measure(
    scenario: Scenario, result: published.Result, time_limit: float, seed: int
) -> checks.Measurement | str:
    """Our figures, or why there are none, such as SCIP being absent. Other rows still stand."""
    try:
        return checks.measure(scenario, result, time_limit, seed)
    except (InputError, WorkError) as error:
        return str(error).rstrip(".")
