"""How much of the gain survives when policies see the counts as they were first published.

It takes the folder that `foredose data admissions` wrote. The world is the same in every row.
"""

import sys
from unittest.mock import patch

import numpy as np

import foredose
from foredose.experiments.shared.windows import regular_windows
from foredose.scenarios.counting import versions
from foredose.scenarios.counting.series import day_text
from harness import heading, table

POLICIES = ["incidence", "myopic", "proactive", "hedged"]
EVERY = 2  # periods between windows


def last_period_errors(scenario):
    """At each review and region, the log of the last period's cases as seen over as they were."""
    errors = {}  # by the review's day, as the windows overlap
    for window in regular_windows({"": scenario}, EVERY):
        records, settings = window.scenario.records, window.scenario.settings
        for tally in records.at_reviews()[-settings.total_periods :]:
            final = records.final.until(tally.period)
            errors[settings.date(tally.period)] = np.log(tally.cases[-1] / final.cases[-1])
    return np.array(list(errors.values()))


def row(label, folder, settings=None):
    scenario = foredose.load(folder, settings)
    summary = foredose.evaluate(scenario, POLICIES, every=EVERY, jobs=-1).summary
    summary, errors = summary.set_index("policy"), last_period_errors(scenario)
    gains = [f"{summary.gain[x]:.2%}, {summary.won[x]}/{summary.windows[x]}" for x in POLICIES]
    return label, f"{np.median(errors):+.1%}", f"{np.median(abs(errors)):.1%}", *gains


def rows(folder):
    last = day_text(foredose.load(folder).tables["cases"].versions["as_of"].max())
    yield row("The last version", folder, {"tables.cases.where.as_of": last})
    yield row("As published, with the allowance", folder)
    with patch.object(versions, "MOST_ALLOWANCE", 1):
        yield row("As published, without it", folder)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(f"usage: python {sys.argv[0]} ADMISSIONS_SCENARIO")
    heading()
    table(["Reviews see", "Bias", "Typical error", *POLICIES], rows(sys.argv[1]))
