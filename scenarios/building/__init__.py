"""From checked tables to a scenario's network and records, with a note for every repair."""
