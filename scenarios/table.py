"""One input table of a scenario, once it has been read."""

from dataclasses import dataclass, field, replace

import pandas as pd

from foredose.scenarios.table_source import TableSource

ESTIMATED = "estimated"  # a column of `rows`: the part of its count that was only given as a range


@dataclass(frozen=True)
class Table:
    """A file's rows, with typed columns under their standard names.

    Dates are day numbers (`date.toordinal`), and a blank number is NaN.
    """

    file: str  # for messages: the file's name, and the sheet's if tables share a workbook
    # indexed by the file's row numbers, so that messages can point at them; a number repeats if the
    # file has a column for each date or place
    rows: pd.DataFrame
    digest: str  # the SHA-256 of the file, or of that sheet's cells
    source: TableSource  # the settings that it was read with
    # the cells of the file's other columns, by heading, with a row for each of `rows`; they help
    # to join the tables, and are dropped once that is done
    spare: pd.DataFrame = field(default_factory=pd.DataFrame)
    headings: dict[str, str] = field(default_factory=dict)  # in the file, by standard name
    # the columns that are still rates, and per how many people; empty once the tables are joined
    per: dict[str, float] = field(default_factory=dict)
    # of the table of regions: each region's other names and codes
    aliases: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # of cases and vaccinations with a `group` column: the rows of each group, of which `rows` then
    # holds the sums
    by_group: pd.DataFrame | None = None
    # the same, of vaccinations with a `product` column
    by_product: pd.DataFrame | None = None
    # of cases with a column `as_of`: the rows of every version, oldest first and with any `group`
    versions: pd.DataFrame | None = None

    def only(self, kept: pd.Series) -> "Table":
        """The table with just the rows that are true in `kept`."""
        mask = kept.to_numpy(bool)
        spare = self.spare[mask] if len(self.spare.columns) else self.spare
        return replace(self, rows=self.rows[mask], spare=spare)

    def moved(self, column: str, days: int) -> "Table":
        """The table with the dates in one column so many days later."""
        return replace(self, rows=self.rows.assign(**{column: self.rows[column] + days}))
