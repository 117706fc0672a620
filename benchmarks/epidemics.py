"""The standard windows of the ten epidemics, for the benchmarks that need them.

Each takes the folder that `foredose data epidemics` wrote.
"""

from pathlib import Path

import foredose
from foredose.experiments.evaluate.benchmark import scenarios_in
from foredose.experiments.shared.windows import windows_from
from foredose.scenarios.sources.epidemics.folders import starts_of, the_ten

STARTS = sorted({start for name in the_ten() for start in starts_of(name)})


def windows_in(folder):
    return windows_from(scenarios_in(Path(folder)), STARTS)[0]


def standard_windows(folder, policies, jobs):
    """The evaluation of just these `policies`, which `foredose benchmark` would add to ours."""
    scenarios = scenarios_in(Path(folder)).values()
    return foredose.evaluate(scenarios, policies, starts=STARTS, jobs=jobs)
