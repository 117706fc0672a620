"""From bytes to cells, typed columns and checked tables, and from TOML to settings."""
