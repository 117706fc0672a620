"""Experiments on a scenario: compare, solve, sweep and backtest."""
