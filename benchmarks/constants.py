"""Each of the ten epidemics, with the forecasters' constants chosen on the other nine.

Each constant is tried at a lower and a higher value, with the rest as shipped. For each epidemic,
every constant then takes the value that gave `hedged` the best mean headroom on the others.
"""

import sys
from contextlib import ExitStack
from unittest.mock import patch

import joblib
import pandas as pd
from epidemics import windows_in

from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.policy import hedging
from foredose.policy.choices import resolve_policies
from foredose.policy.forecasters import blend, incidence, level
from harness import table

OTHER_VALUES = {
    "LASTING": (level, [0.4, 0.7]),
    "PRIOR": (level, [(0.7, 0.0), (1.3, -0.5)]),
    "CUSHION": (incidence, [0.03, 0.3]),
    "SHARE": (blend, [0.3, 0.7]),
    "HALF_TRUST_PULL": (hedging, [0.01, 0.16]),
}
TRIALS = [{}, *({name: v} for name, (_, values) in OTHER_VALUES.items() for v in values)]


def infections(scenario, policies, constants):
    with ExitStack() as stack:
        for name, value in constants.items():
            stack.enter_context(patch.object(OTHER_VALUES[name][0], name, value))
        entries = resolve_policies(policies, None, scenario)
        ledgers = play_entries(factory_for(scenario, 0, jobs=1), entries)
    return {policy: ledger.infections.sum() for policy, ledger in ledgers.items()}


def scores(windows, policies, trials):
    """A row for each window, trial and policy."""
    rows = []
    for window in windows:
        fair, best = infections(window.scenario, ["pro-rata", "oracle"], {}).values()
        for trial, constants in enumerate(trials):
            for policy, own in infections(window.scenario, policies, constants).items():
                gain, headroom = 1 - own / fair, (fair - own) / (fair - best)
                rows.append((window.label, trial, policy, gain, headroom))
    return pd.DataFrame(rows, columns=["epidemic", "trial", "policy", "gain", "headroom"])


def chosen_without(epidemic, tried):
    means = tried[tried["epidemic"] != epidemic].groupby("trial")["headroom"].mean()
    constants = {}
    for name in OTHER_VALUES:
        candidates = [at for at, trial in enumerate(TRIALS) if trial.keys() <= {name}]
        constants |= TRIALS[means[candidates].idxmax()]
    return constants


def row(label, rows, changed):
    cells = [f"{own['gain'].mean():.1%}, {own['headroom'].mean():.2f}" for own in rows]
    return label, *cells, f"{max(-rows[1]['gain'].min(), 0):.1%}", changed


def main(folder):
    windows = windows_in(folder)
    own = {one.label: [w for w in windows if w.label == one.label] for one in windows}
    parallel, score, policies = joblib.Parallel(-1), joblib.delayed(scores), ["proactive", "hedged"]
    tried = pd.concat(parallel(score(some, ["hedged"], TRIALS) for some in own.values()))
    chosen = {name: chosen_without(name, tried) for name in own}
    held_out = pd.concat(parallel(score(own[name], policies, [chosen[name]]) for name in own))

    def by_policy(rows):
        return [rows[rows["policy"] == policy] for policy in policies]

    lines = [
        row(name, by_policy(rows), ", ".join(f"{k} = {v}" for k, v in chosen[name].items()))
        for name, rows in held_out.groupby("epidemic")
    ]
    header = ["Epidemic", *(f"`{p}`: gain, headroom" for p in policies), "Worst loss of `hedged`"]
    table([*header, "Constants changed"], [*lines, row("All", by_policy(held_out), "")])
    summary = tried.groupby("trial")[["gain", "headroom"]].mean().itertuples()
    lines = [(TRIALS[at] or "As shipped", f"{g:.1%}", f"{h:.2f}") for at, g, h in summary]
    table(["Trial", "Gain of `hedged`", "Headroom"], lines)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(f"usage: python {sys.argv[0]} EPIDEMICS_FOLDER")
    main(sys.argv[1])
