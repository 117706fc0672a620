"""Measures a real forecaster's error, so that it can be marked on the scale of simulated ones."""

import numpy as np

from foredose.experiments.shared.loop import play_entries
from foredose.experiments.shared.paired import RIVALS
from foredose.experiments.stress.info import MeasuredError
from foredose.experiments.stress.job import Job
from foredose.policy.catalogue import DEFAULT_FORECASTER
from foredose.policy.choices import Entry
from foredose.policy.forecasters.forecast import common_share
from foredose.results import frames
from foredose.scenarios.settings import Objective

MEASURED_AHEAD = 4  # errors count up to this many periods ahead


def measure_default_forecaster(job: Job, condition: str, objective: Objective) -> MeasuredError:
    """The error of the planners' default forecaster, and how `proactive` fares on it."""
    scenario = job.under(condition)
    factory = job.factory(scenario, replication=0, jobs=-1)
    entries = {
        "pro-rata": Entry("pro-rata"),
        **{n: Entry(n, DEFAULT_FORECASTER) for n in ("myopic", "proactive")},
    }
    ledgers = play_entries(factory, entries)
    totals = {name: frames.outcome(one, factory.truth)[objective] for name, one in ledgers.items()}
    forecaster = factory.forecaster_of(entries["proactive"])
    rows = frames.forecasts([forecaster], factory.truth, ledgers["proactive"].betas)
    rows = rows.assign(
        ahead=rows["period"] - rows["origin"] + 1, error=np.log(rows["beta"] / rows["realized"])
    )
    rows = rows[rows["ahead"] <= MEASURED_AHEAD]
    scaled = rows["error"] / rows["ahead"] ** scenario.settings.forecast_error.growth
    errors = rows.pivot(index=["origin", "ahead"], columns="region", values="error")
    return {
        "forecaster": DEFAULT_FORECASTER,
        "size": float(np.sqrt((scaled**2).mean())),
        "correlation": common_share(errors.to_numpy()),
        "versus": {rival: float(totals["proactive"] / totals[rival] - 1) for rival in RIVALS},
    }
