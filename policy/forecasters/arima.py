"""Fits SARIMA models to one region's log betas with statsmodels, and chooses among them."""

import itertools
import warnings
from typing import NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array

SHORTEST = 8  # periods; no model is fitted to fewer
PLAUSIBLE_REACH = 1.0  # how far a forecast may leave the range of the series, in log beta
PLAUSIBLE_SPREAD = 3.0  # the most that its standard deviation one period ahead may be


class Order(NamedTuple):
    """The form of one SARIMA model."""

    p: int  # autoregressive terms
    d: int  # times that the series is differenced
    q: int  # moving-average terms
    seasonal: tuple[int, int, int, int] = (0, 0, 0, 0)  # the same three, then periods in a season
    constant: bool = False  # whether the series reverts to its own mean, not to zero


class Fit(NamedTuple):
    """A fitted model's forecast of log beta.

    With standard normal shocks `e`, a sample path is `mean + convolve(response, e)`.
    """

    mean: Array  # period ahead
    response: Array  # periods since a shock: the effect of one standard deviation
    residuals: Array  # past period: the error of the forecast one period ahead
    score: float  # the information criterion; lower is better


class Chosen(NamedTuple):
    """The best of several models of one series."""

    order: Order  # its form
    fit: Fit  # its forecast


def sound_orders(series: Array) -> list[Order]:
    """The few models worth trying on a series.

    A KPSS test first decides whether to difference it, since AIC cannot compare models that differ
    in that. A seasonal term is tried at the lag with the strongest autocorrelation peak, if that
    peak is significant and the series holds two and a half such cycles. Seasonal differencing is
    never used, as it would use up a whole cycle of a short series.
    """
    from statsmodels.tsa.stattools import acf, kpss

    with warnings.catch_warnings(action="ignore"):
        statistic, _, _, critical, *_ = kpss(series, nlags=int(4 * (len(series) / 100) ** 0.25))
        d = int(statistic > critical["5%"])
        steady = np.diff(series, n=d)
        correlations = acf(steady, nlags=int(len(steady) / 2.5) + 1)
    orders = [Order(p, d, q, constant=d == 0) for p, q in [(0, 1), (1, 0), (2, 0), (1, 1)]]
    peaks = [
        lag
        for lag in range(3, len(correlations) - 1)
        if correlations[lag] > max(*correlations[[lag - 1, lag + 1]], 1.645 / np.sqrt(len(steady)))
    ]
    if peaks:
        orders.append(Order(1, d, 0, (1, 0, 0, max(peaks, key=correlations.item)), d == 0))
    return orders


def paper_orders() -> list[Order]:
    """The grid of models in the paper's appendix E.1. A season of one period counts as none."""
    flags = [terms for terms in itertools.product((0, 1), repeat=3) if any(terms)]
    seasons = [(0, 0, 0, 0), *((a, b, c, m) for a, b, c in flags for m in range(2, 9))]
    return [Order(p, 1, q, season) for p in (0, 1) for q in (0, 1) for season in seasons]


def best_fit(series: Array, orders: list[Order], horizon: int, criterion: str) -> Chosen | str:
    """The usable fit with the lowest `criterion`, or the reason that there is none."""
    if len(series) < SHORTEST:
        return f"only {len(series)} usable periods of history"
    fits = {order: fit(series, order, horizon, criterion) for order in orders}
    usable = [Chosen(order, result) for order, result in fits.items() if isinstance(result, Fit)]
    if not usable:
        return str(fits[orders[0]])
    return min(usable, key=lambda one: one.fit.score)


def fit(series: Array, order: Order, horizon: int, criterion: str) -> Fit | str:
    """Fit one model and forecast `horizon` periods, or give the reason that it cannot be used.

    `criterion` is "aic" or "aicc".
    """
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    seasonal_ar, seasonal_d, seasonal_ma, season = order.seasonal
    if len(series) - order.d - seasonal_d * season < max(seasonal_ar, seasonal_ma) * season + 4:
        return "the series is too short for the model"
    level = series.mean() * order.constant
    try:
        with warnings.catch_warnings(action="ignore"):  # convergence is checked below
            model = SARIMAX(
                series - level,
                order=(order.p, order.d, order.q),
                seasonal_order=order.seasonal,
                concentrate_scale=True,
            )
            if model.k_params == 0:
                fitted, converged = model.filter([]), True
            else:
                fitted = model.fit(disp=False, cov_type="none", maxiter=100)
                converged = fitted.mle_retvals["converged"]
            mean = level + fitted.forecast(horizon)
            response = np.sqrt(fitted.scale) * fitted.impulse_responses(horizon)[:horizon]
            score = getattr(fitted, criterion)
    except (ValueError, IndexError, np.linalg.LinAlgError) as error:
        return f"the fit failed ({type(error).__name__})"
    if not converged:
        return "the fit did not converge"
    within = (mean > series.min() - PLAUSIBLE_REACH) & (mean < series.max() + PLAUSIBLE_REACH)
    if not (within.all() and np.isfinite(score) and 1e-6 < response[0] < PLAUSIBLE_SPREAD):
        return "the forecast was implausible"
    return Fit(mean, response, fitted.resid[fitted.loglikelihood_burn :], score)
