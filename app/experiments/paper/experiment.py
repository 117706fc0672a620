"""Runs every experiment of the paper on the US scenario."""

from collections.abc import Mapping

import pandas as pd

from foredose.experiments.paper import checks, published, reruns
from foredose.experiments.paper.claims import claims
from foredose.experiments.paper.findings import findings
from foredose.experiments.paper.info import PaperInfo
from foredose.experiments.paper.page import page
from foredose.experiments.paper.reading import PAPERS, as_read
from foredose.experiments.paper.runs import Runs
from foredose.experiments.paper.variants import CaseStudy
from foredose.experiments.shared.planning import refuse_products
from foredose.experiments.shared.progress import Progress
from foredose.experiments.shared.study import Study
from foredose.policy.choices import resolve_forecaster
from foredose.results.info import provenance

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
        time_limit: The most seconds for each full formulation.
        forecaster: The one for Table 7.
        seed: Of every random draw. The same seed gives the same results.
        progress: Called with what is under way, the steps done and the steps in all.
    """
    case = CaseStudy.read(source, overrides)
    refuse_products(case.scenario)
    scenario, aligned = case.scenario, as_read(case, PAPERS)
    assert aligned is not None
    resolve_forecaster(forecaster, scenario)
    runs = Runs(case, time_limit, seed, progress)
    tables = {
        "summary": reruns.summary(runs),
        "regions": reruns.regions(runs),
        "assumptions": reruns.assumptions(runs),
        "evenness": reruns.evenness(runs),
        "controls": reruns.controls(runs),
        "courses": reruns.courses(runs),
    }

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
        "access": checks.access_weights(scenario),
    }
    info: PaperInfo = {
        **provenance(scenario, seed),
        "time_limit": time_limit,
        "forecaster": forecaster,
        "baselines": [float(checks.observed(one).sum()) for one in (scenario, aligned)],
        "supplies": [float(one.records.supply.sum()) for one in (scenario, aligned)],
        "infections_by_cap": by_cap,
        "aligned_supply": aligned.records.supply.sum(axis=1).tolist(),
        "has_other_cases": case.other_cases is not None,
        "worst_violation": checks.worst_violation(aligned),
    }
    tables["claims"] = claims(tables, info)
    overview = tables["claims"][["claim", "verdict"]].rename(columns=str.capitalize)
    return Study("paper", findings(tables), tables, overview, info, page)
