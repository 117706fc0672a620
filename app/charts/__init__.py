"""Charts of a run, each a function from a `Run` to a matplotlib figure."""

from foredose.charts.outcomes import against_pro_rata, averted, forecasts, infections
from foredose.charts.people import doses, equity_by_region, equity_by_vulnerability
from foredose.charts.supply import centers, costs, stock

__all__ = [
    "against_pro_rata",
    "averted",
    "centers",
    "costs",
    "doses",
    "equity_by_region",
    "equity_by_vulnerability",
    "forecasts",
    "infections",
    "stock",
]
