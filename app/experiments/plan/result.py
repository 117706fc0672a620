"""A finished plan, and how it is saved."""

from pathlib import Path

import pandas as pd

from foredose.experiments.plan.info import PlanInfo
from foredose.experiments.shared.study import Study
from foredose.results.formats import as_json, write_files
from foredose.results.output import Folder, publishing

MARKER, WORKBOOK = "plan.json", "orders.xlsx"
BY_PRODUCT = "products", "picks", "due", "expiring"  # the tables that only a plan with those has
SHEETS = "orders", "products", "picks", "subregions", "sites", "groups", "due", "expiring"


class Plan(Study[PlanInfo]):
    """One review's orders, with the page that explains them. docs/plan.md lists its tables."""

    @property
    def orders(self) -> pd.DataFrame:
        """Each region's doses, beside pro-rata's. This is `tables["orders"]`."""
        return self.tables["orders"]

    def save(self, folder: Folder, force: bool = False) -> Path:
        """Write the tables, the workbook, the page and plan.json, and return the folder's path.

        Args:
            folder: Where to write. It must be new or empty, unless `force` is set.
            force: Replace a plan there. Files that you added are kept.
        """
        files = self.files()
        marker = as_json({**self.info, "files": sorted([*files, WORKBOOK])})
        stale = [f"{name}.csv" for name in ("groups", *BY_PRODUCT)]
        with publishing(Path(folder), MARKER, force, stale=stale) as staging:
            sheets = {name: self.tables[name] for name in SHEETS if name in self.tables}
            _write_workbook(staging / WORKBOOK, sheets)
            write_files(staging, {**files, MARKER: marker})
        return Path(folder)


def _write_workbook(path: Path, sheets: dict[str, pd.DataFrame]) -> None:
    """A sheet for each table. Names are stored as text, even if they look like formulas."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    book.remove(book.worksheets[0])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in [list(rows.columns), *rows.to_numpy(object).tolist()]:
            sheet.append(
                [ILLEGAL_CHARACTERS_RE.sub(" ", x) if isinstance(x, str) else x for x in row]
            )
        for column in sheet.columns:
            sheet.column_dimensions[column[0].column_letter].width = 18
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type = "s"
    book.save(path)
