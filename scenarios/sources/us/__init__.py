"""Builds the US case study from public files."""
