"""Forecasts in the formats of forecast hubs: reading a user's, and writing ours.

`forecaster.py` is the place to start.
"""

from foredose.policy.forecasters.published.forecaster import ForecastFile

__all__ = ["ForecastFile"]
