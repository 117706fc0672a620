"""The same policies over a grid of settings."""
