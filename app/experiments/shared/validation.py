"""Sets the model's cases and deaths by group beside recorded ones that it was never shown.

The doses really given return each region's total cases by construction, but not their groups.
"""

import numpy as np

from foredose.results.info import Check
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Surprises, WhatIf
from foredose.sim.historical import replay_history
from foredose.sim.truth import Truth


def validate(scenario: Scenario) -> list[Check]:
    """A check for each measure, period and group in the table `observed_by_group`, if any.

    A period is left out unless it has a count for every group on each of its dates. The model runs
    without what-ifs and surprises, since the record had none.
    """
    table, settings = scenario.tables.get("observed_by_group"), scenario.settings
    if table is None:
        return []
    as_recorded = {"what_if": WhatIf().model_dump(), "surprises": Surprises().model_dump()}
    ledger = replay_history(Truth.of(scenario.with_settings(as_recorded)))
    modelled = {
        "cases": ledger.group_infections.sum(axis=1) / settings.disease.underreporting,
        "deaths": ledger.group_deaths.sum(axis=1),
    }
    names, rows = list(scenario.network.groups.names), table.rows
    periods = (rows["date"] - settings.start.toordinal()) // settings.period_days
    checks = []
    for measure in filter(rows.__contains__, modelled):
        for period, model in enumerate(modelled[measure]):
            own = rows[periods == period]
            counts = own.pivot(index="date", columns="group", values=measure).reindex(columns=names)
            recorded = counts.to_numpy(float).sum(axis=0)
            if not (recorded.sum() > 0 and model.sum() > 0):  # also if any is NaN
                continue
            fitted = bool(np.any(own.get("fitted", 0) > 0))
            checks += [
                Check(
                    measure=measure,
                    period=period,
                    group=name,
                    model=float(model[at]),
                    recorded=float(recorded[at]),
                    fitted=fitted,
                )
                for at, name in enumerate(names)
            ]
    return checks
