"""A stress test from end to end."""

from pathlib import Path

import pandas as pd

from foredose.experiments.shared.needs import Setup
from foredose.experiments.shared.paired import pairs_table, summary_table
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.study import Study
from foredose.experiments.stress import engines, vetting
from foredose.experiments.stress.contests import break_even_table, contests, crossings_table
from foredose.experiments.stress.design import ERROR_AXIS, Conditions, Design, main_axis
from foredose.experiments.stress.findings import findings, overview
from foredose.experiments.stress.info import StressInfo, stored
from foredose.experiments.stress.job import Job, Row, Task
from foredose.experiments.stress.journal import Journal, task_of
from foredose.experiments.stress.page import page
from foredose.experiments.stress.sarima import measure_sarima
from foredose.policy.choices import ForecasterSpec, Policies, name_of, resolve_policies
from foredose.policy.routing import Router
from foredose.results.info import provenance
from foredose.results.output import Folder
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError
from foredose.sim.truth import Truth


def stress(
    scenario: Source,
    conditions: Conditions = None,
    policies: Policies = None,
    *,
    replications: int | None = None,
    forecaster: ForecasterSpec | None = None,
    equity: str = "knapsack",
    solver: str = "highs",
    region_level: bool = False,
    seed: int = 0,
    jobs: int = 1,
    dask: str | None = None,
    out: Folder | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Study[StressInfo]:
    """Run the policies many times in each condition, and find where planning ahead stops paying.

    Args:
        scenario: A `Scenario`, or the path or preset that `load` would take. Settings given to
            `load` or `with_settings` win over the conditions' `base`, and cannot be varied.
        conditions: A TOML file as in docs/stress.md, or the same as a dict. By default, a grid over
            the size of the forecast error.
        policies: As in `compare`. By default the conditions' own, or else `pro-rata`, `myopic`,
            `proactive` and `oracle`.
        replications: Of each condition. By default the conditions' own number, or else 20.
        forecaster: As in `compare`. By default the conditions' own, or else `noisy-truth`.
        equity: How a region's doses are split among its sub-regions: "knapsack" or "gini".
        solver: What solves the linear and mixed-integer programs: "highs" or "gurobi".
        region_level: Pool each region's sub-regions, for speed.
        seed: Of every random draw. The same seed gives the same results.
        jobs: Worker processes on this machine; -1 is one for each core.
        dask: The address of a Dask scheduler to run on, in place of `jobs`.
        out: A folder in which each replication is saved as it finishes, and the results at the end.
            A second call with the same folder resumes.
        force: Start afresh although `out` holds a stress test, and replace that one when finished.
        progress: Called with what is under way, the steps done and the steps in all.

    Returns:
        A study with the tables "replications", "summary", "pairs", "break_even" and "crossings".

    Raises:
        InputError: If a varied setting can change nothing, or `out` holds another test.
    """
    scenario, written = as_scenario(scenario), Design.read(conditions)
    design = written.without(scenario.overridden)
    region_level = region_level or scenario.pooled
    count = design.replications if replications is None else replications
    if count < 1 or jobs == 0:
        raise InputError("There must be at least one replication and one job.")
    cases = design.cases()
    entries = resolve_policies(
        policies or design.policies, forecaster or design.forecaster, scenario
    )
    settings = {label: design.settings(case) for label, case in cases.items()}
    job = Job(scenario, settings, entries, Router(equity, solver), seed, region_level)
    setups = {label: Setup(job.under(label), entries, equity) for label in cases}
    for setup in setups.values():
        Truth.of(setup.scenario)  # a bad condition is refused before any work
    vetting.refuse_bad_axes(design, job, setups, default=conditions is None)
    remarks = vetting.remarks(written, job, setups, forecaster)
    noisy = any(entry.uses(ERROR_AXIS) for entry in entries.values())
    info: StressInfo = {
        **provenance(scenario, seed),  # type: ignore[typeddict-item]  # "sarima" is added below
        "fingerprint": job.fingerprint(),
        "conditions": settings,
        "cases": stored(cases),
        "forecasters": sorted({name_of(e.forecaster) for e in entries.values() if e.forecaster}),
        "region_level": region_level,
        "replications": count,
    }
    journal = None if out is None else Journal.open(Path(out), info, force)
    table = _replicate(job, count, journal, jobs, dask, progress)

    axes = pd.DataFrame.from_dict(info["cases"], orient="index").drop(columns="named")
    table = table.join(axes, on="condition")
    if noisy and main_axis(cases) == ERROR_AXIS:
        progress("measuring sarima", 0, 1)
        info["sarima"] = measure_sarima(job, next(iter(cases)))
    pairs, found = pairs_table(table), contests(table, cases, setups)
    tables = {
        "replications": table,
        "summary": summary_table(table, pairs).join(axes, on="condition"),
        "pairs": pairs.join(axes, on="condition"),
        "break_even": break_even_table(found),
        "crossings": crossings_table(found),
    }
    sentences = [*findings(found, tables, info), *remarks]
    study = Study("stress", sentences, tables, overview(tables["summary"], pairs), info, page)
    if journal:
        journal.publish(info, study.files())
    return study


def _replicate(
    job: Job, count: int, journal: Journal | None, jobs: int, dask: str | None, progress: Progress
) -> pd.DataFrame:
    """Every replication's rows, in an order that does not depend on who finished first."""
    finished = {task for task in journal.finished() if task[1] < count} if journal else set()
    tasks = ((c, r) for r in range(count) for c in job.conditions if (c, r) not in finished)
    total, results = count * len(job.conditions), dict[Task, list[Row]]()
    progress("replications", len(finished), total)
    if len(finished) < total:
        arriving = (
            engines.on_dask(job, tasks, dask) if dask else engines.on_this_machine(job, tasks, jobs)
        )
        for done, rows in enumerate(arriving, len(finished) + 1):
            if journal:
                journal.add(rows)
            else:
                results[task_of(rows)] = rows
            progress("replications", done, total)
    if journal:
        results = {task_of(rows): rows for rows in journal.read()}
    table = pd.DataFrame(row for c in job.conditions for r in range(count) for row in results[c, r])
    if "infections" not in table:
        raise InputError(f"Every replication failed. The first error: {table['error'].iloc[0]}")
    return table[[*table.columns.drop("error"), "error"]]
