"""The US by age, under all default policies: its time and memory, and what it finds.

It takes the folder that `foredose data us --ages` wrote.
"""

import tempfile
from pathlib import Path

import foredose
from foredose.experiments.compare.accuracy import Accuracy, shares
from harness import measured, table, us_folder

OLD = ["65-74", "75+"]


def totals(label, row):
    infections, deaths, years = (row[name] for name in ("infections", "deaths", "years_lost"))
    return label, f"{infections / 1e6:.2f}", f"{deaths:,.0f}", f"{years / 1e6:.2f}"


def show(run):
    header = ["Infections, millions", "Deaths", "Years lost, millions"]
    table(["Policy", *header], (totals(row["policy"], row) for _, row in run.summary.iterrows()))
    table(["Pro-rata", *header], (totals(row["label"], row) for row in run.info["priorities"]))
    table(
        ["Run", *header, "Changes"],
        ((*totals(row["what"], row), row["source"]) for row in run.info["ladder"]),
    )
    for one in Accuracy.of(run):
        rows = (
            (name, *(f"{share:.1%}" for share in shares(counts)[OLD].sum(axis=1)))
            for name, counts in [("Recorded", one.recorded), ("Model", one.model)]
        )
        table([f"Share of {one.measure} at 65 and over", *map(str, one.model.index)], rows)
        print(*one.sentences(), sep="\n", end="\n\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        out, cache = Path(scratch, "run"), Path(scratch, "cache")
        _, seconds, memory = measured(
            "-m", "foredose", "run", us_folder(), "--out", out, cache=cache
        )
        row = "US by age, all policies, empty cache", f"{seconds:.1f}", f"{memory:,.0f}"
        table(["Run", "Seconds", "Peak MB", "Target"], [(*row, "120 s, 2,000 MB")])
        show(foredose.load_run(out))
