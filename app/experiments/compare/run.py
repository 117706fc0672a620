"""The public `Run`: a run's tables, with their findings and report on top."""

from dataclasses import dataclass
from pathlib import Path

from foredose.experiments.compare.findings import findings, summary_table
from foredose.results.output import Folder
from foredose.results.run import RunTables, read_run, write_run


@dataclass(frozen=True, eq=False, repr=False)
class Run(RunTables):
    """What some policies did in one scenario. It shows itself in a notebook or a terminal.

    Each table is a DataFrame with the columns of the CSV file of its name; docs/api.md lists them.

    Attributes:
        summary: By policy: totals over the campaign, and comparisons with the references.
        periods: By policy, period and region: infections, doses and stock.
        subregions: By policy and sub-region: doses and coverage.
        shipments: By policy and shipment: its link, days and doses.
        forecasts: By forecaster, origin, period and region: the forecast and the realized beta.
            `policy` is empty, unless the forecast was made for that policy alone.
        accounts: By policy and period: the doses on offer, and the money spent.
        groups: By policy, period, region and group: infections, deaths, years lost and doses. It
            has no rows if the scenario has no groups.
        info: A dict of the settings, seed, versions and notices, as in run.json.
    """

    def report(self) -> str:
        """The report, as one HTML page that works offline."""
        from foredose.experiments.compare.page import page  # late, as matplotlib is slow to load

        return page(self)

    def save(self, folder: Folder, force: bool = False) -> Path:
        """Write the tables, the report and run.json, and return the folder's path.

        Args:
            folder: Where to write. It must be new or empty, unless `force` is set.
            force: Replace an earlier run there. Files that you added are kept.
        """
        return write_run(self, self.report(), folder, force)

    def __repr__(self) -> str:
        return f"{' '.join(findings(self))}\n\n{summary_table(self).to_string(index=False)}"

    def _repr_html_(self) -> str:
        from foredose.pages.html import render_for_notebook

        return render_for_notebook(findings(self), summary_table(self))


def as_run(tables: RunTables) -> Run:
    """The same tables, able to report on and save themselves."""
    return Run(**vars(tables))


def load_run(folder: Folder) -> Run:
    """Reopen a saved run.

    Args:
        folder: One that `foredose run`, `foredose solve`, `foredose play` or `Run.save` wrote.
    """
    return as_run(read_run(Path(folder)))
