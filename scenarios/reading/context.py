"""What each step of reading a table needs to know."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from foredose.scenarios.notes import Notes
from foredose.scenarios.reading.fixes import Fix
from foredose.scenarios.reading.schema import Schema
from foredose.scenarios.table import Table
from foredose.scenarios.table_source import TableSource


@dataclass(frozen=True)
class Reading:
    """One file that is being read as one table."""

    file: str  # the file's name, for messages
    table: str  # the table's name, such as "cases"
    schema: Schema  # the columns that it may have
    source: TableSource  # what the user has said about the file
    notes: Notes  # collects the problems and repairs
    period_days: int | None = None  # the length of the scenario's periods, if it matters
    # all that the table of regions might call one, as `values.loose` spells it; only for guesses
    places: frozenset[str] = frozenset()
    before: int | None = None  # a day number; rows dated then or later are dropped unread
    # the tables that were read before it, by name; they define the places and the groups
    earlier: Mapping[str, Table] = field(default_factory=dict)
    products: tuple[str, ...] = ()  # the names of the scenario's products

    @property
    def place(self) -> str | None:
        """The column that names the place which each row belongs to, if the table has one."""
        return next((name for name in ("region", "subregion") if name in self.schema.columns), None)

    def fix(self, **settings: object) -> Fix:
        """These settings of this table, for a remedy to offer."""
        return Fix(self.table, settings)

    def setting(self, name: str) -> str:
        """The full name of one of this table's settings, for a remedy to mention."""
        return f"tables.{self.table}.{name}"
