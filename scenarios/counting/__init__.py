"""From dated rows to counts per period, in hindsight or as of a review."""
