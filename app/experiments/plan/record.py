"""How the policy would have done against pro-rata on the user's own past."""

from dataclasses import replace

import numpy as np
import pandas as pd

from foredose.experiments.shared.progress import Progress
from foredose.experiments.shared.replays import replay
from foredose.experiments.shared.track_record import scored
from foredose.experiments.shared.windows import MIN_HISTORY, Window, moved
from foredose.pages.words import plural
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

    They are spread evenly over the past, and at least a quarter of a campaign apart. They keep as
    much of the follow-up as the past has room for.
    """
    past, settings = replace(scenario, review=None).region_level(), scenario.settings
    last_day = scenario.tables["cases"].rows.groupby("region")["date"].max().min()
    now = len(scenario.records.cases) - scenario.records.history
    earliest = MIN_HISTORY - scenario.records.history
    reported = min(int(period_of(np.array([last_day]), settings)[0]) + 1, now)

    def window(period: int, follow_up: int) -> Window | None:
        try:
            start = settings.date(period)
            return Window(past.name, past.name, moved(past, start, follow_up=follow_up))
        except InputError:  # the cases do not cover it, or it has no deaths to plan for
            return None

    for end in reported, reported - 1:
        follow_up = min(settings.follow_up_periods, end - settings.periods - earliest)
        latest = end - settings.periods - follow_up
        if follow_up >= 0 and (last := window(latest, follow_up)):
            count = min(1 + 4 * (latest - earliest) // settings.periods, MOST_WINDOWS)
            starts = np.unique(np.linspace(earliest, latest, count).round().astype(int))[:-1]
            return [*filter(None, (window(one, follow_up) for one in starts.tolist())), last]
    return []


def on_follow_up(scenario: Scenario, windows: list[Window]) -> list[str]:
    """A sentence if the replays count less of the follow-up than the plan does."""
    kept = min((one.scenario.settings.follow_up_periods for one in windows), default=None)
    if kept is None or kept == scenario.settings.follow_up_periods:
        return []
    some = f"only {plural(kept, 'period')} of" if kept else "no"
    return [
        f"The replays on your past count {some} follow-up, as your cases reach no further back."
    ]


def replayed(
    scenario: Scenario,
    windows: list[Window],
    label: str,
    entry: Entry,
    router: Router,
    seed: int,
    jobs: int,
    progress: Progress,
) -> pd.DataFrame:
    """The policy's `scored` row in each of the scenario's `past_windows`."""
    if not windows:
        return pd.DataFrame(columns=COLUMNS)
    entries = {scenario.name: {"pro-rata": Entry("pro-rata"), label: entry}}
    rows = replay(windows, entries, router, seed, jobs, progress)
    rows = scored(rows, scenario.settings.planning.objective)
    rows = rows[rows["policy"] == label].reset_index(drop=True)
    return rows.assign(error=rows["error"].mask(rows["covered"] == 0, NO_FORECAST))
