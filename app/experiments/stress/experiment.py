"""A stress test from end to end."""

from pathlib import Path

import pandas as pd

from foredose.experiments.shared.loop import Progress, silent
from foredose.experiments.shared.needs import Setup
from foredose.experiments.shared.study import Study
from foredose.experiments.stress import crossings, engines, statistics, vetting
from foredose.experiments.stress.design import ERROR_AXIS, Conditions, Design
from foredose.experiments.stress.job import Job, Row, Task
from foredose.experiments.stress.journal import Journal, task_of
from foredose.policy.choices import ForecasterSpec, Policies, name_of, resolve_policies
from foredose.policy.routing import Router
from foredose.results.output import Folder, provenance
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
) -> Study:
    """`conditions` is a TOML file, or the same as a dict; by default, a grid over forecast error.

    Settings that were overridden in `scenario` win over the conditions' `base`, and cannot be
    varied. With `out`, replications are saved as they finish, and a second call resumes.
    """
    from foredose.experiments.stress import page as stress_tests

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
    noisy = any(entry.forecaster == "noisy-truth" for entry in entries.values())
    info = provenance(scenario, seed) | {
        "fingerprint": job.fingerprint(),
        "conditions": settings,
        "cases": cases,
        "forecasters": sorted({name_of(e.forecaster) for e in entries.values() if e.forecaster}),
        "region_level": region_level,
        "replications": count,
    }
    journal = None if out is None else Journal.open(Path(out), info, force)
    table = _replicate(job, count, journal, jobs, dask, progress)

    axes = pd.DataFrame.from_dict(cases, orient="index").drop(columns="named")
    table = table.join(axes, on="condition")
    if noisy and crossings.main_axis(cases) == ERROR_AXIS:
        progress("measuring sarima", 0, 1)
        info["sarima"] = crossings.measure_sarima(job, next(iter(cases)))
    pairs = statistics.pairs_table(table)
    contests = crossings.contests(table, cases, setups)
    tables = {
        "replications": table,
        "summary": statistics.summary_table(table, pairs).join(axes, on="condition"),
        "pairs": pairs.join(axes, on="condition"),
        "break_even": crossings.break_even_table(contests),
        "crossings": crossings.crossings_table(contests),
    }
    overview = stress_tests.overview(tables["summary"], tables["pairs"])
    findings = [*stress_tests.findings(contests, tables, info), *remarks]
    study = Study("stress", findings, tables, overview, info, stress_tests.page)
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
