"""What one way of carrying on is expected to gain over another, with its interval."""

import numpy as np

from foredose.experiments.plan.continuation import QUANTILES, Continuation
from foredose.experiments.plan.info import Difference
from foredose.scenarios.arrays import Array, ratio

# Against pro-rata, the forecast's own futures give too narrow an interval. The plan was fitted to
# them, so it can do worse; and later reviews will know more, so the policy can do much better. The
# lower and the upper end are therefore moved this many times as far from the middle. These factors
# were chosen on real epidemics, by benchmarks/interval.py.
WIDENING = {"amount": (2.0, 2.5), "share": (2.0, 6.0)}


def difference(one: Continuation, over: Continuation) -> Difference:
    """How much less of the objective `one` brings than `over`, in the forecast's own futures."""
    return _compared(one, over, dict.fromkeys(WIDENING, (1, 1)))


def gain(one: Continuation, fair: Continuation) -> Difference:
    """The same against `fair`, which is pro-rata, with an interval for what will really come."""
    return _compared(one, fair, WIDENING)


def _compared(
    one: Continuation, over: Continuation, widening: dict[str, tuple[float, float]]
) -> Difference:
    averted = over.total_harm - one.total_harm
    amount, amount_low, amount_high = _spread(averted, *widening["amount"])
    share, share_low, share_high = _spread(ratio(averted, over.total_harm), *widening["share"])
    return Difference(
        amount=amount,
        amount_low=amount_low,
        amount_high=amount_high,
        share=share,
        share_low=share_low,
        share_high=min(share_high, 1),
    )


def _spread(by_path: Array, down: float, up: float) -> tuple[float, float, float]:
    """A figure in the middle future, and the ends of its 90% interval, widened so many times."""
    middle, low, high = np.quantile(by_path, QUANTILES).tolist()
    return middle, middle + down * (low - middle), middle + up * (high - middle)
