"""The lesson page and the allocation game."""
