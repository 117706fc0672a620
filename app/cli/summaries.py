"""What the terminal shows of a finished run or study."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from foredose.cli.console import MOST_LINES, say, show_table, warn

if TYPE_CHECKING:
    from foredose.experiments.shared.study import Study
    from foredose.results.info import Provenance
    from foredose.results.run import RunTables

OfOneScenario = TypeVar("OfOneScenario", bound="Provenance")  # the info of such a study


def show_run(run: "RunTables", folder: Path) -> None:
    """Print the warnings, table and findings of a run that was saved in `folder`."""
    from foredose.experiments.compare import findings
    from foredose.pages.background import input_warnings, repairs

    print(f"{run.info['scenario']}\n")
    warn("Remarks on your choices", run.info["remarks"], "the report")
    warnings = input_warnings(run.info)
    notes = [note for note in repairs(run.info) if note not in warnings]
    warn("Notes on the input", notes, "the report", MOST_LINES)
    warn("Cuts, failed solves and fallbacks", findings.troubles(run), "the report", MOST_LINES)
    show_warnings(run.info)
    show_table(findings.summary_table(run))
    say(*findings.on_recorded_doses(run), *findings.solve_facts(run), *findings.findings(run))
    print(f"\nReport: {folder / 'report.html'}")


def show_warnings(info: "Provenance") -> None:
    """Print the repairs to the input, and the doubts about it, that may change the results."""
    from foredose.pages.background import input_warnings

    warn("Warnings about the input", input_warnings(info), "the report")


def show_study(study: "Study[OfOneScenario]", folder: Path) -> None:
    """Print the table and findings of a study that was saved in `folder`."""
    show_warnings(study.info)
    show_table(study.overview)
    say(*study.findings)
    print(f"\nReport: {folder / 'report.html'}")
