"""What the terminal shows of a finished run or study."""

from pathlib import Path
from typing import TYPE_CHECKING

from foredose.cli.console import say, show_table, warn

if TYPE_CHECKING:
    from foredose.experiments.shared.study import Info, Study
    from foredose.results.run import RunTables


def show_run(run: "RunTables", folder: Path) -> None:
    """Print the warnings, table and findings of a run that was saved in `folder`."""
    from foredose.experiments.compare import findings
    from foredose.pages.background import repairs

    print(f"{run.info['scenario']}\n")
    warn("Remarks on your choices", run.info["remarks"], "the report")
    warn("Notes on the input", repairs(run.info), "the report")
    warn("Cuts, failed solves and fallbacks", findings.troubles(run), "the report")
    show_table(findings.summary_table(run))
    say(*findings.solve_facts(run), *findings.findings(run))
    print(f"\nReport: {folder / 'report.html'}")


def show_study(study: "Study[Info]", folder: Path) -> None:
    """Print the table and findings of a study that was saved in `folder`."""
    show_table(study.overview)
    say(*study.findings)
    print(f"\nReport: {folder / 'report.html'}")
