"""Forecasters of beta: the past in, a central path and joint sample paths out."""
