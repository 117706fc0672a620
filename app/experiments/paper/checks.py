"""The measurements behind the paper's report, each as a table of numbers."""

from dataclasses import replace
from typing import TypedDict

import numpy as np
import pandas as pd
from scipy import stats

from foredose.experiments.paper import published
from foredose.experiments.paper.variants import CaseStudy, at_the_real_pace, capped
from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.experiments.shared.planning import (
    campaign_of,
    decompose,
    plan_and_replay,
    plan_of,
    planning_truth,
)
from foredose.optimizer.paper.full import formulate
from foredose.optimizer.paper.knapsack import priority_weights
from foredose.policy.choices import resolve_forecaster, resolve_policies
from foredose.policy.routing import Router
from foredose.results import frames
from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.scenario import Scenario
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.historical import replay_history
from foredose.sim.review.reports import Reports
from foredose.sim.truth import Truth

SIGNIFICANT = 0.025  # the p-value below which the paper rejects a fit
# From history to the best known plan, one change at a time.
STEPS = (
    "Sharing by population, at the real pace",
    "Giving doses as soon as they are allocated",
    "Screening, so that every dose reaches a susceptible",
    "Targeting with forecasts (proactive on sarima-level)",
    "Perfect foresight (oracle)",
)


class OurProjection(TypedDict):
    """Our figures for one row of Table 7."""

    infections: float  # projected, over all of the row's states and periods
    observed: float  # infections in the same
    states_rejected: str  # those whose projection differs significantly, with commas between
    periods_rejected: str  # the same for periods, from 0
    fallbacks: int  # states for which a simpler forecaster stood in


def observed(scenario: Scenario) -> Array:
    """The recorded cases, scaled up to infections, by period of the campaign and region."""
    records = scenario.records
    return records.cases[records.history :] * scenario.settings.disease.underreporting


def split(scenario: Scenario, seed: int) -> pd.DataFrame:
    """The infections that each of `STEPS` averts on top of those before it, screened or not."""

    def infections(variant: Scenario, *policies: str) -> list[float]:
        ledgers = play_entries(
            factory_for(variant, seed), resolve_policies(policies, None, variant)
        )
        return [float(ledger.infections.sum()) for ledger in ledgers.values()]

    plain = scenario.with_settings({"disease.screening": False})
    first = [
        *infections(at_the_real_pace(plain), "historical", "pro-rata"),
        *infections(plain, "pro-rata"),
    ]
    columns = {}
    for name, screening in ("with_screening", True), ("without_screening", False):
        variant = scenario.with_settings({"disease.screening": screening})
        *chain, hedged = infections(variant, "pro-rata", "proactive", "oracle", "hedged")
        steps = -np.diff([*first, *chain])
        columns[name] = [*steps, steps.sum(), chain[0] - hedged]
    labels = [*STEPS, "All steps", "In place of proactive: hedged on blend"]
    return pd.DataFrame({"step": labels, **columns})


def p_values(model: Array, actual: Array) -> Array:
    """Two-tailed paired t-tests down each column. Differences of mere rounding count as none."""
    difference = np.where(abs(model - actual) < 1e-9 * actual, 0, model - actual)
    if len(difference) < 2:
        return np.full(difference.shape[1], np.nan)
    error = difference.std(axis=0, ddof=1) / np.sqrt(len(difference))
    t = abs(difference.mean(axis=0)) / np.maximum(error, 1e-300)
    return np.asarray(2 * stats.t.sf(t, len(difference) - 1))


def calibration(scenario: Scenario) -> pd.DataFrame:
    """Test the replay of the real doses against the record: for the nation, by state, by period."""
    model, actual = replay_history(Truth.of(scenario)).infections, observed(scenario)
    tests = {
        "nation": (model.sum(axis=1, keepdims=True), actual.sum(axis=1, keepdims=True), ["US"]),
        "state": (model, actual, scenario.regions),
        "period": (model.T, actual.T, [str(period) for period in range(len(model))]),
    }
    return frames.stack(
        pd.DataFrame(
            {
                "test": test,
                "of": names,
                "model": a.sum(axis=0),
                "observed": b.sum(axis=0),
                "p": p_values(a, b),
            }
        )
        for test, (a, b, names) in tests.items()
    )


def projection(
    case: CaseStudy, row: published.Projection, forecaster: str, seed: int
) -> OurProjection | None:
    """Forecast every period's beta at the start, and replay the real doses on that forecast.

    Returns None if the scenario has none of the row's states.
    """
    scenario = case.within(row.states)
    if scenario is None:
        return None
    factory = factory_for(scenario, seed)
    truth, history, skip = factory.truth, Reports(factory.truth).history(0), row.skipped
    history = replace(
        history,
        betas=history.betas[skip:],
        infections=history.infections[skip:],
        group_states=history.group_states[skip:],
        earlier_reviews=(),
    )
    forecast = factory.forecaster(resolve_forecaster(forecaster, scenario)).forecast(
        history, truth.rules.periods
    )
    epidemic = Epidemic.of(truth.rules).unscreened()
    _, infections = epidemic.run(
        truth.initial, forecast.central, truth.recorded_doses, history.groups
    )
    model, actual = infections.by_region, observed(scenario)
    return {
        "infections": model.sum(),
        "observed": actual.sum(),
        "states_rejected": ", ".join(
            np.array(scenario.regions)[p_values(model, actual) < SIGNIFICANT]
        ),
        "periods_rejected": ", ".join(
            map(str, np.flatnonzero(p_values(model.T, actual.T) < SIGNIFICANT))
        ),
        "fallbacks": len(forecast.fallbacks),
    }


def betas(scenario: Scenario) -> pd.DataFrame:
    """The realized beta of each state and period, history included, for Figure 2."""
    truth = Truth.of(scenario)
    dates = frames.dates(truth, range(-len(truth.past_betas), len(truth.betas)))
    wide = pd.DataFrame(np.vstack([truth.past_betas, truth.betas]), dates, scenario.regions)
    return wide.rename_axis(index="date", columns="region").stack().reset_index(name="beta")


def county_weights(scenario: Scenario) -> pd.DataFrame:
    """Each county's weight in the knapsack, for Figure 3."""
    network = scenario.network
    regions = np.array(network.regions)[network.subregion_region]
    return pd.DataFrame(
        {"subregion": network.subregions, "region": regions, "weight": priority_weights(network)}
    )


def access_weights(scenario: Scenario) -> pd.DataFrame:
    """Each state's share of the weight for poor access to care, for Figure 6.

    "used" is from `1 - access`, which our knapsack uses. "composite" follows appendix C.1: the
    length of a vector of the logarithm of the state's rank, its population and its infection rate,
    each relative to the highest. The worst access has the highest rank.
    """
    network = scenario.network
    parts = np.log(stats.rankdata(-network.access)), network.population, Truth.of(scenario).betas[0]
    length = np.sqrt(sum(ratio(part, part.max()) ** 2 for part in parts))
    weights = {"used": 1 - network.access, "composite": length}
    shares = {name: ratio(values, values.sum()) for name, values in weights.items()}
    return pd.DataFrame({"region": network.regions, **shares})


def worst_violation(scenario: Scenario) -> float:
    """The most by which the knapsack decomposition's plan breaks a row of the full formulation.

    By the paper's Proposition 1 it breaks none. Each row is scaled so that its largest weight is 1.
    """
    truth = planning_truth(scenario)
    plan = plan_of(decompose(truth, Router()))
    program = formulate(campaign_of(truth), "knapsack", plan).program
    return max(program.violations(program.start).values())


def allocations(case: CaseStudy, seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
    """The doses that each state was really allocated, beside the model's, for Figure 4.

    The model is run with and without a cap at the doses that each state really gave. The total
    infections of those two plans are returned as well.
    """
    reference = case.scenario.with_settings(
        published.reference_weights(case.scenario.network.population.sum())
    )
    table, infections = {"region": reference.regions, "actual": case.allocations.sum(axis=0)}, {}
    for name, scenario in ("capped", capped(reference)), ("uncapped", reference):
        ledger, _ = plan_and_replay(scenario, Truth.of(scenario, seed), "knapsack", "decomposition")
        table[name], infections[name] = ledger.ordered.sum(axis=0), float(ledger.infections.sum())
    return pd.DataFrame(table), infections
