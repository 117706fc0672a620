"""A stress test from end to end."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from foredose.experiments.shared.figures import RunRow
from foredose.experiments.shared.objective import common_objective
from foredose.experiments.shared.priority import on_priority
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.study import Study
from foredose.experiments.shared.trials import Setup, has_chance
from foredose.experiments.stress import doses, engines, vetting
from foredose.experiments.stress.design import (
    ERROR_AXIS,
    SCALE_GRID,
    SCALE_PREFIX,
    Conditions,
    Design,
    main_axis,
)
from foredose.experiments.stress.findings import caveats, conclusions, overview
from foredose.experiments.stress.info import StressInfo, stored
from foredose.experiments.stress.job import Job, Task
from foredose.experiments.stress.journal import Journal, task_of
from foredose.experiments.stress.measured import measure_default_forecaster
from foredose.experiments.stress.page import page
from foredose.experiments.stress.tables import Tables, tabulate
from foredose.policy.choices import (
    ForecasterSpec,
    Policies,
    name_of,
    notes_on_files,
    resolve_policies,
)
from foredose.policy.routing import Router
from foredose.results.info import provenance
from foredose.results.output import Folder
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError
from foredose.scenarios.settings import Objective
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
            the scale of a real forecaster's errors, and another over the size of random ones.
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
        In the default test those are for the random errors, and five more for the real ones have
        names that begin with "scale_".

    Raises:
        InputError: If a varied setting changes nothing, or `out` holds another test.
    """
    scenario, written = as_scenario(scenario), Design.read(conditions)
    design = written.without(scenario.overridden)
    region_level = region_level or scenario.pooled
    count = design.replications if replications is None else replications
    if count < 1 or jobs == 0:
        raise InputError("There must be at least one replication and one job.")
    # The default test leads with real errors. Each part has tables of its own, named by its prefix.
    parts = ({SCALE_PREFIX: Design(grid=dict(SCALE_GRID))} if conditions is None else {}) | {
        "": design
    }
    entries = resolve_policies(
        policies or design.policies, forecaster or design.forecaster, scenario
    )
    settings = {
        label: part.settings(case)
        for part in parts.values()
        for label, case in part.cases().items()
    }
    job = Job(scenario, settings, entries, Router(equity, solver), seed, region_level)
    setups = {
        label: Setup(job.under(label), entries, equity, solver, seed, count) for label in settings
    }
    for setup in setups.values():
        Truth.of(setup.scenario)  # a bad condition is refused before any work
    doubts = {
        prefix: vetting.check_grid(part, scenario, setups, default=conditions is None)
        for prefix, part in parts.items()
    }
    on_named = vetting.check_named(design, scenario, setups)
    remarks = [
        *vetting.remarks(written, scenario, setups, forecaster),
        *map(str, notes_on_files(entry.forecaster for entry in entries.values())),
        *on_named,
    ]
    objective, mixed = common_objective(scenario, (setup.settings for setup in setups.values()))
    cases = design.cases()
    info: StressInfo = {
        **provenance(scenario, seed),  # type: ignore[typeddict-item]  # optional keys come below
        "fingerprint": job.fingerprint(),
        "conditions": {label: settings[label] for label in cases},
        "cases": stored(cases),
        "forecasters": sorted({name_of(e.forecaster) for e in entries.values() if e.forecaster}),
        "objective": objective,
        "region_level": region_level,
        "replications": count,
    }
    if SCALE_PREFIX in parts:
        info["scale_cases"] = stored(parts[SCALE_PREFIX].cases())
    journal = None if out is None else Journal.open(Path(out), info, force)
    rows = _replicate(job, setups, count, journal, jobs, dask, progress)
    for prefix, part in parts.items():
        remarks += vetting.settle(doubts[prefix], part, rows)

    if main_axis(cases) == ERROR_AXIS and any(e.uses(ERROR_AXIS) for e in entries.values()):
        progress("measuring the real forecaster", 0, 1)
        info["sarima"] = measure_default_forecaster(job, next(iter(cases)), objective)
    study = _study(rows, parts, setups, info, objective, [*mixed, *remarks])
    if journal:
        journal.publish(info, study.files())
    return study


def _study(
    rows: pd.DataFrame,
    parts: Mapping[str, Design],
    setups: Mapping[str, Setup],
    info: StressInfo,
    objective: Objective,
    remarks: list[str],
) -> Study[StressInfo]:
    """The tables and findings of every part, from the rows of all replications."""
    tables: Tables = {}
    sentences = []
    for prefix, part in parts.items():
        cases = part.cases()
        own, found = tabulate(rows[rows["condition"].isin(cases)], cases, setups, objective)
        tables |= {prefix + name: table for name, table in own.items()}
        sentences += conclusions(found, cases, own, objective)
    summary, pairs = (
        pd.concat([tables[prefix + name] for prefix in parts], ignore_index=True)
        for name in ("summary", "pairs")
    )
    if "pro-rata" in set(rows["policy"]) and rows["policy"].nunique() > 1:
        scenarios, first_luck = (setup.scenario for setup in setups.values()), (info["seed"], 0)
        sentences[1:1] = on_priority(scenarios, first_luck, objective)
    if products := bool(info["settings"]["products"]):
        sentences[1:1] = doses.findings(summary)
    planned_for = all(s.settings.planning.objective == objective for s in setups.values())
    sentences += [*caveats(pairs, rows, info, planned_for), *remarks]
    table = overview(summary, pairs, objective, products)
    return Study("stress", sentences, tables, table, info, page)


def _replicate(
    job: Job,
    setups: Mapping[str, Setup],
    count: int,
    journal: Journal | None,
    jobs: int,
    dask: str | None,
    progress: Progress,
) -> pd.DataFrame:
    """Every replication's rows, in an order that does not depend on who finished first.

    A condition with no chance in it is run once, and its rows stand for every replication.
    """
    chance = {
        (condition, policy): has_chance(entry, setup.settings)
        for condition, setup in setups.items()
        for policy, entry in job.entries.items()
    }
    runs = {c: count if any(chance[c, policy] for policy in job.entries) else 1 for c in setups}
    finished = {(c, r) for c, r in journal.finished() if r < runs[c]} if journal else set()
    tasks = ((c, r) for r in range(count) for c in runs if r < runs[c] and (c, r) not in finished)
    total, results = sum(runs.values()), dict[Task, list[RunRow]]()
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
    table = pd.DataFrame(
        {**row, "replication": r, "chance": chance[c, row["policy"]]}
        for c in runs
        for r in range(count)
        for row in results[c, r % runs[c]]
    )
    if "infections" not in table:
        raise InputError(f"Every replication failed. The first error: {table['error'].iloc[0]}")
    return table[[*table.columns.drop(["error", "chance"]), "error", "chance"]]
