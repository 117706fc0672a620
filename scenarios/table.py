"""One input table of a scenario, once it has been read."""

from dataclasses import dataclass

import pandas as pd

from foredose.scenarios.table_source import TableSource


@dataclass(frozen=True)
class Table:
    """A file's rows, with typed columns under their standard names.

    Dates are day numbers (`date.toordinal`), and a blank number is NaN.
    """

    file: str  # the file's name, for messages
    rows: pd.DataFrame  # indexed by the file's row numbers, so that messages can point at them
    digest: str  # the SHA-256 of the file
    source: TableSource  # the settings that it was read with
