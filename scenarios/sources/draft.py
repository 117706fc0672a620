"""A scenario that a program made, before it is written as a folder."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import tomli_w

from foredose.scenarios.settings import FORMAT


@dataclass(frozen=True)
class Draft:
    """The content of a scenario folder, not yet checked."""

    settings: dict[str, object]  # nested as in scenario.toml, without `format`
    tables: dict[str, pd.DataFrame]  # by name; each becomes <name>.csv

    def write(self, folder: Path) -> None:
        """Write scenario.toml and the tables into `folder`, replacing files of the same names."""
        folder.mkdir(parents=True, exist_ok=True)
        text = tomli_w.dumps({"format": FORMAT, **self.settings})
        (folder / "scenario.toml").write_text(text, encoding="utf-8")
        for name, table in self.tables.items():
            path = folder / f"{name}.csv"
            table.to_csv(path, index=False, lineterminator="\n", float_format="%.12g")
