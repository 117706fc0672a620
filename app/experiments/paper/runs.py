"""Makes the plans behind the paper's tables: each one once, and several at a time."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import joblib

from foredose.experiments.paper.checks import observed
from foredose.experiments.paper.published import CLOSE
from foredose.experiments.paper.reading import PAPERS, Reading, as_read
from foredose.experiments.paper.variants import CaseStudy
from foredose.experiments.shared.grid import Overrides
from foredose.experiments.shared.loop import closed_loop
from foredose.experiments.shared.planning import plan_and_replay
from foredose.experiments.shared.progress import Progress
from foredose.policy.rules import ProRata
from foredose.results import frames
from foredose.scenarios.notes import InputError, WorkError
from foredose.scenarios.scenario import Scenario
from foredose.sim.truth import Truth

States = tuple[str, ...] | None  # None is the nation


class Job(NamedTuple):
    """One plan to make."""

    settings: Overrides
    reading: Reading = PAPERS
    states: States = None
    model: str = "knapsack"  # or "gini"
    method: str = "decomposition"  # or "full", or "pro-rata" for that policy
    changes: tuple[Callable[[Scenario], Scenario], ...] = ()  # made after the reading

    @property
    def key(self) -> tuple[object, ...]:
        """What tells this job from others, in a form that can be hashed."""
        return json.dumps(self.settings, sort_keys=True), *self[1:]


class Measurement(NamedTuple):
    """Our figures for one job."""

    # Those of `frames.Outcome`; "baseline", the infections observed in the same places and periods;
    # "seconds" of planning; and a full formulation's "gap". Empty if the job was skipped.
    figures: dict[str, object]
    course: Sequence[float] = ()  # period: infections
    skipped: str = ""  # why there are no figures, such as SCIP being absent


@dataclass
class Runs:
    """The jobs done so far on one case study."""

    case: CaseStudy
    time_limit: float  # seconds for each full formulation
    seed: int
    progress: Progress
    _scenarios: dict[tuple[Reading, States], Scenario | None] = field(default_factory=dict)
    _done: dict[tuple[object, ...], Measurement] = field(default_factory=dict)

    def measure(self, what: str, jobs: Sequence[Job]) -> list[Measurement]:
        """The figures of each job. Those not yet done run on all cores, announced as `what`."""
        new = {job.key: job for job in jobs if job.key not in self._done}
        work = [
            joblib.delayed(_measure)(self._scenario(job), job, self.time_limit, self.seed)
            for job in new.values()
        ]
        results = joblib.Parallel(-1, return_as="generator", batch_size=1)(work) if work else []
        for done, (key, result) in enumerate(zip(new, results, strict=True)):
            self.progress(what, done + 1, len(new))
            self._done[key] = result
        return [self._done[job.key] for job in jobs]

    def _scenario(self, job: Job) -> Scenario | None:
        key = job.reading, job.states
        if key not in self._scenarios:
            self._scenarios[key] = as_read(self.case, *key)
        return self._scenarios[key]


def _measure(scenario: Scenario | None, job: Job, time_limit: float, seed: int) -> Measurement:
    if scenario is None:
        return Measurement({}, skipped="the scenario has none of these states")
    for change in job.changes:
        scenario = change(scenario)
    try:
        truth = Truth.of(scenario.with_settings(job.settings), seed)
        if job.method == "pro-rata":
            ledger, planning = closed_loop(truth, ProRata()), {}
        else:
            ledger, facts = plan_and_replay(
                truth.source.scenario,
                truth,
                job.model,
                job.method,
                time_limit=time_limit,
                gap=CLOSE,
            )
            planning = {"seconds": facts["seconds"], "gap": facts.get("gap")}
    except (InputError, WorkError) as error:
        return Measurement({}, skipped=str(error).rstrip("."))
    figures = {**frames.outcome(ledger, truth), "baseline": observed(scenario).sum(), **planning}
    return Measurement(figures, ledger.infections.sum(axis=1).tolist())
