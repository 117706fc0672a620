"""The result of a sweep, a backtest or a stress test."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from foredose.results.output import Folder, save_folder


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """`tables` maps the name of each CSV file, less its suffix, to a DataFrame."""

    kind: str
    findings: list[str]
    tables: dict[str, pd.DataFrame]
    overview: pd.DataFrame  # the main table, as text
    info: dict[str, Any]
    _page: Callable[["Study"], str] = field(repr=False)

    @property
    def summary(self) -> pd.DataFrame:
        return self.tables["summary"]

    def report(self) -> str:
        return self._page(self)

    def files(self) -> dict[str, pd.DataFrame | str]:
        tables = {f"{name}.csv": table for name, table in self.tables.items()}
        return {**tables, "report.html": self.report()}

    def save(self, folder: Folder, force: bool = False) -> Path:
        return save_folder(folder, f"{self.kind}.json", self.info, self.files(), force)

    def __repr__(self) -> str:
        return "\n".join([self.overview.to_string(index=False), "", *self.findings])

    def _repr_html_(self) -> str:
        from foredose.pages.html import render

        return render("notebook.html", lead=self.findings, rows=self.overview)
