"""What each step of reading a table needs to know."""

from dataclasses import dataclass

from foredose.scenarios.notes import Notes
from foredose.scenarios.reading.schema import Schema
from foredose.scenarios.table_source import TableSource


@dataclass(frozen=True)
class Reading:
    """One file that is being read as one table."""

    file: str  # the file's name, for messages
    table: str  # the table's name, such as "cases"
    schema: Schema  # the columns that it may have
    source: TableSource  # what the user has said about the file
    notes: Notes  # collects the problems and repairs

    def setting(self, name: str) -> str:
        """The full name of one of this table's settings, for a remedy to mention."""
        return f"tables.{self.table}.{name}"
