"""Measures a real forecaster's error, so that it can be marked on the scale of simulated ones."""

import numpy as np

from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.experiments.shared.paired import RIVALS
from foredose.experiments.stress.info import MeasuredError
from foredose.experiments.stress.job import Job
from foredose.policy.choices import Entry
from foredose.policy.forecasters.forecast import common_share
from foredose.results import frames

MEASURED_AHEAD = 4  # errors count up to this many periods ahead


def measure_sarima(job: Job, condition: str) -> MeasuredError:
    """The error of `sarima`, and how `proactive` fares on it, in one run of a condition."""
    scenario = job.under(condition)
    factory = factory_for(scenario, (job.seed, 0), job.router)
    entries = {
        "pro-rata": Entry("pro-rata"),
        **{n: Entry(n, "sarima") for n in ("myopic", "proactive")},
    }
    infections = {
        name: ledger.infections.sum() for name, ledger in play_entries(factory, entries).items()
    }
    rows = frames.forecasts([factory.forecaster("sarima")], factory.truth)
    rows = rows.assign(
        ahead=rows["period"] - rows["origin"] + 1, error=np.log(rows["beta"] / rows["realized"])
    )
    rows = rows[rows["ahead"] <= MEASURED_AHEAD]
    scaled = rows["error"] / rows["ahead"] ** scenario.settings.forecast_error.growth
    errors = rows.pivot(index=["origin", "ahead"], columns="region", values="error")
    return {
        "size": float(np.sqrt((scaled**2).mean())),
        "correlation": common_share(errors.to_numpy()),
        "versus": {
            rival: float(infections["proactive"] / infections[rival] - 1) for rival in RIVALS
        },
    }
