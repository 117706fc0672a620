"""How close the oracle is proven to be to the best possible plan, on the standard windows.

It takes the folder that `foredose data epidemics` wrote, and then the seconds that a proof
may take for each of its regions.
"""

import sys

import joblib
import pandas as pd
from epidemics import windows_in

from foredose.experiments.shared.loop import factory_for
from foredose.experiments.shared.proof import prove
from harness import heading, table


def gap(window, seconds):
    facts = prove(
        factory_for(window.scenario, 0, jobs=1), 2 + seconds * len(window.scenario.regions)
    )
    return window.label, 1 - facts["fewest_possible"] / facts["oracle_infections"]


def row(label, gaps):
    return label, len(gaps), f"{gaps.median():.2%}", f"{gaps.max():.2%}", (gaps < 0.005).sum()


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(f"usage: python {sys.argv[0]} EPIDEMICS_FOLDER [SECONDS]")
    heading()
    seconds = float(sys.argv[2]) if len(sys.argv) > 2 else 1
    found = joblib.Parallel(-1)(joblib.delayed(gap)(x, seconds) for x in windows_in(sys.argv[1]))
    gaps = pd.DataFrame(found, columns=["epidemic", "gap"])
    rows = [row(name, own["gap"]) for name, own in gaps.groupby("epidemic")]
    header = ["Epidemic", "Windows", "Median gap", "Widest", "Within 0.5%"]
    table(header, [*rows, row("All", gaps["gap"])])
