"""How the policy would have done against pro-rata on the user's own past."""

from dataclasses import replace

import numpy as np
import pandas as pd

from foredose.experiments.shared.progress import Progress
from foredose.experiments.shared.replays import replay
from foredose.experiments.shared.track_record import scored
from foredose.experiments.shared.windows import MIN_HISTORY, Window, moved
from foredose.policy.choices import Entry
from foredose.policy.routing import Router
from foredose.scenarios.counting.series import period_of
from foredose.scenarios.notes import InputError
from foredose.scenarios.scenario import Scenario

MOST_WINDOWS = 4  # so that a plan takes seconds; `evaluate` runs as many as are wanted
COLUMNS = ["start", "end", "policy", "gain", "error"]
NO_FORECAST = "The forecasts cover no review in this replay."


def past_windows(scenario: Scenario) -> list[Window]:
    """The campaign at region level, moved to a few starts from which it ends before the review.

    So does its follow-up. They are spread evenly over the past, and at least a quarter of a
    campaign apart.
    """
    past, settings = replace(scenario, review=None).region_level(), scenario.settings
    last_day = scenario.tables["cases"].rows.groupby("region")["date"].max().min()
    now = len(scenario.records.cases) - scenario.records.history
    earliest = MIN_HISTORY - scenario.records.history
    reported = min(int(period_of(np.array([last_day]), settings)[0]) + 1, now)

    def window(period: int) -> Window | None:
        try:
            return Window(past.name, past.name, moved(past, settings.date(period)))
        except InputError:  # the cases do not cover it, or it has no deaths to plan for
            return None

    for latest in reported - settings.total_periods, reported - settings.total_periods - 1:
        if latest >= earliest and (last := window(latest)):
            count = min(1 + 4 * (latest - earliest) // settings.periods, MOST_WINDOWS)
            starts = np.unique(np.linspace(earliest, latest, count).round().astype(int))[:-1]
            return [*filter(None, map(window, starts.tolist())), last]
    return []


def replayed(
    scenario: Scenario,
    label: str,
    entry: Entry,
    router: Router,
    seed: int,
    jobs: int,
    progress: Progress,
) -> pd.DataFrame:
    """The policy's `scored` row in each of the `past_windows`; none if it is pro-rata itself."""
    windows = [] if entry == Entry("pro-rata") else past_windows(scenario)
    if not windows:
        return pd.DataFrame(columns=COLUMNS)
    entries = {scenario.name: {"pro-rata": Entry("pro-rata"), label: entry}}
    rows = replay(windows, entries, router, seed, jobs, progress)
    rows = scored(rows, scenario.settings.planning.objective)
    rows = rows[rows["policy"] == label].reset_index(drop=True)
    return rows.assign(error=rows["error"].mask(rows["covered"] == 0, NO_FORECAST))
