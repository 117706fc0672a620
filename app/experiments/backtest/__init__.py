"""Forecasters scored from every period."""
