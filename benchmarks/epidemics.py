"""Each policy's record on the 44 standard windows of ten real epidemics, and the time it takes.

It takes the folder that holds the ten scenario folders, and then any settings to change, as in
`logistics.lead_days.supplier=7`, and any policies to run in place of the usual ones.
"""

import datetime
import sys
from pathlib import Path

import foredose
from foredose.experiments.evaluate.findings import failures
from foredose.experiments.evaluate.tables import by_scenario
from foredose.experiments.shared.windows import windows_from
from foredose.scenarios.reading.config import parse_overrides
from harness import heading, table, timed

COVID_STARTS = ["2020-09-06", "2020-11-29", "2021-02-21", "2021-05-16", "2021-08-08"]
FLU_STARTS = ["2023-09-17", "2024-09-15", "2025-09-14"]
STARTS = [datetime.date.fromisoformat(day) for day in COVID_STARTS + FLU_STARTS]
WINDOWS = 44  # each epidemic skips the starts that its cases do not cover


def scenarios_in(folder, settings=()):
    """The epidemics by name, with a follow-up of six periods and any other `settings`."""
    settings = {"follow_up_periods": 6, **dict(settings)}
    files = sorted(Path(folder).glob("*/scenario.toml"))
    return {file.parent.name: foredose.load(file, settings) for file in files}


def windows_in(folder):
    return windows_from(scenarios_in(folder), STARTS)[0]


def standard_windows(folder, policies, jobs, settings=()):
    """The evaluation of `policies` on every scenario in `folder`, from the standard starts."""
    scenarios = list(scenarios_in(folder, settings).values())
    return foredose.evaluate(scenarios, policies, starts=STARTS, jobs=jobs)


def main(folder, *words):
    heading()
    settings = parse_overrides(word for word in words if "=" in word)
    policies = [word for word in words if "=" not in word] or None
    study, seconds = timed(standard_windows, folder, policies, -1, settings)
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
        sys.exit(f"usage: python {sys.argv[0]} EPIDEMICS_FOLDER [NAME=VALUE ...] [POLICY ...]")
    main(*sys.argv[1:])
