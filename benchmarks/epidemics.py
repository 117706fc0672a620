"""Each policy's record on the 45 standard windows of ten real epidemics, and the time it takes.

It takes the folder that holds the ten scenario folders, and then any policies to run in place of
the usual ones.
"""

import os
import platform
import sys
from pathlib import Path

import foredose
from foredose.experiments.evaluate.findings import failures
from foredose.experiments.evaluate.tables import by_scenario
from harness import table, timed

COVID_STARTS = ["2020-09-06", "2020-11-29", "2021-02-21", "2021-05-16", "2021-08-08"]
FLU_STARTS = ["2023-09-17", "2024-09-15", "2025-09-14"]
WINDOWS = 45  # each epidemic skips the starts that its cases do not cover


def standard_windows(folder, policies, jobs):
    """The evaluation of `policies` on every scenario in `folder`, from the standard starts."""
    scenarios = sorted(file.parent for file in Path(folder).glob("*/scenario.toml"))
    return foredose.evaluate(scenarios, policies, starts=COVID_STARTS + FLU_STARTS, jobs=jobs)


def main(folder, *policies):
    print(f"\n## {sys.argv[0]} ({os.cpu_count()} cores, Python {platform.python_version()})\n")
    study, seconds = timed(standard_windows, folder, policies or None, jobs=-1)
    for rows in study.overview, by_scenario(study.tables):
        table(list(rows.columns), rows.itertuples(index=False))
    rows = study.tables["windows"]
    windows = (rows["policy"] == "pro-rata").sum()
    print(*study.findings, *failures(rows), sep="\n")
    print(
        f"\n{windows} windows of {len(study.info['scenarios'])} epidemics took {seconds:.0f} s.\n"
    )
    if windows != WINDOWS:
        sys.exit(f"These are not the {WINDOWS} standard windows.")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(f"usage: python {sys.argv[0]} EPIDEMICS_FOLDER [POLICY ...]")
    main(*sys.argv[1:])
