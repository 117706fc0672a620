"""Replications over a grid of conditions, and where planning ahead stops paying."""
