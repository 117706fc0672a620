"""How often the 90% interval of `plan`'s gain holds the gain that then came, in real epidemics.

`plan` is asked at the start of each standard window. The gain that came is that of running its
policy through the window and its follow-up. It takes the folder that holds the ten epidemics.
"""

import itertools
import sys
from unittest.mock import patch

import joblib
import numpy as np
import pandas as pd
from epidemics import windows_in

import foredose
from foredose.experiments.plan import gain, options, record
from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.policy.choices import resolve_policies
from harness import heading, table

POLICIES = ["hedged", "proactive", "myopic"]
FACTORS = np.arange(1, 10.1, 0.5)  # tried for each end of the interval


def rows_of(window):
    """For each policy and measure: the gain that came, and the futures' own interval for it."""
    entries = resolve_policies(["pro-rata", *POLICIES], None, window.scenario)
    ledgers = play_entries(factory_for(window.scenario, 0, jobs=1), entries)
    fair, rows = ledgers["pro-rata"].objective_value(), []
    for policy in POLICIES:
        with (
            patch.object(record, "past_windows", lambda _: []),
            patch.object(options, "FLOORS", ()),
            patch.object(gain, "WIDENING", dict.fromkeys(gain.WIDENING, (1, 1))),
        ):
            expected = foredose.plan(window.scenario, policy, as_of=window.start).info["gain"]
        averted = fair - ledgers[policy].objective_value()
        for measure, real in ("amount", averted), ("share", averted / fair):
            middle, low, high = (expected[measure + end] for end in ("", "_low", "_high"))
            rows.append((window.label, policy, measure, real - middle, low - middle, high - middle))
    return rows


def held(rows, down, up):
    return rows["miss"].between(down * rows["low"] - 1e-9, up * rows["high"] + 1e-9).sum()


def held_out(rows):
    """The windows held if each epidemic takes the narrowest factors that hold 90% of the others."""
    total = 0
    for epidemic, own in rows.groupby("epidemic"):
        others = rows[rows["epidemic"] != epidemic]
        pairs = sorted(itertools.product(FACTORS, repeat=2), key=sum)
        enough = (pair for pair in pairs if held(others, *pair) >= 0.9 * len(others))
        total += held(own, *next(enough, pairs[-1]))
    return total


def main(folder):
    heading()
    found = joblib.Parallel(-1)(map(joblib.delayed(rows_of), windows_in(folder)))
    columns = ["epidemic", "policy", "measure", "miss", "low", "high"]
    found = pd.DataFrame(itertools.chain(*found), columns=columns)
    table(
        ["Policy", "Gain as", "Windows", "Held by the futures alone", "As shipped", "Held out"],
        (
            (*key, len(rows), held(rows, 1, 1), held(rows, *gain.WIDENING[key[1]]), held_out(rows))
            for key, rows in found.groupby(["policy", "measure"], sort=False)
        ),
    )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(f"usage: python {sys.argv[0]} EPIDEMICS_FOLDER")
    main(sys.argv[1])
