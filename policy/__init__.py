"""Policies and their forecasters: observation in, orders out."""
