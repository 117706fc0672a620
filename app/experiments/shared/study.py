"""The result of an evaluation, a sweep, a backtest, a stress test or a rerun of the paper."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

import pandas as pd

from foredose.pages.html import render_for_notebook
from foredose.results.output import Folder, save_folder

Info = TypeVar("Info", bound=Mapping[str, object])


@dataclass(frozen=True, eq=False, repr=False)
class Study(Generic[Info]):
    """What an experiment of many runs found. It shows itself in a notebook or a terminal.

    Attributes:
        kind: "evaluate", "sweep", "forecast", "stress" or "paper". It names the saved JSON file.
        findings: The conclusions as sentences, the main one first.
        tables: A DataFrame for each CSV file, by the file's name without its suffix.
        overview: The main table, with its numbers written out for reading.
        info: A dict of the settings, seed, versions and options, as in the saved JSON file.
    """

    kind: str
    findings: list[str]
    tables: dict[str, pd.DataFrame]
    overview: pd.DataFrame
    info: Info
    _page: Callable[["Study[Info]"], str] = field(repr=False)

    @property
    def summary(self) -> pd.DataFrame:
        """The main table as numbers, which is `tables["summary"]`."""
        return self.tables["summary"]

    def report(self) -> str:
        """The report, as one HTML page that works offline."""
        return self._page(self)

    def files(self) -> dict[str, pd.DataFrame | str]:
        """The tables and the report that `save` writes, by file name."""
        tables = {f"{name}.csv": table for name, table in self.tables.items()}
        return {**tables, "report.html": self.report()}

    def save(self, folder: Folder, force: bool = False) -> Path:
        """Write the tables, the report and the JSON file, and return the folder's path.

        Args:
            folder: Where to write. It must be new or empty, unless `force` is set.
            force: Replace a study of the same kind there. Files that you added are kept.
        """
        return save_folder(folder, f"{self.kind}.json", self.info, self.files(), force)

    def __repr__(self) -> str:
        return "\n".join([self.overview.to_string(index=False), "", *self.findings])

    def _repr_html_(self) -> str:
        return render_for_notebook(self.findings, self.overview)
