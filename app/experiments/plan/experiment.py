"""Plans the next shipment of a real campaign, with the closed loop's own observation and policy."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from foredose.experiments.plan import choices, record, remarks, tables
from foredose.experiments.plan.findings import findings
from foredose.experiments.plan.info import Difference, PlanInfo
from foredose.experiments.plan.page import overview, page
from foredose.experiments.plan.projection import Estimate, Projection
from foredose.experiments.plan.reasons import reasons
from foredose.experiments.plan.result import Plan
from foredose.experiments.shared.idle import Setup
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.track_record import track_record
from foredose.policy.choices import ForecasterSpec, PolicySpec, notes_on_files
from foredose.policy.factory import LiveFactory
from foredose.policy.problems import first_lag
from foredose.policy.routing import Router
from foredose.policy.rules import ProRata
from foredose.results.info import provenance
from foredose.scenarios.arrays import ratio
from foredose.scenarios.counting.series import day_text
from foredose.scenarios.loader import Source
from foredose.scenarios.notes import InputError
from foredose.scenarios.present import load_present
from foredose.scenarios.scenario import Scenario
from foredose.sim.disease.harm import Harm
from foredose.sim.review.live import live_review
from foredose.sim.review.observation import Observation


def plan(
    scenario: Source,
    policy: PolicySpec = "hedged",
    *,
    as_of: datetime.date | str | None = None,
    set_aside: int = 0,
    fix: Mapping[str, float] | None = None,
    spent: float | None = None,
    settings: Mapping[str, object] | None = None,
    forecaster: ForecasterSpec | None = None,
    equity: str = "knapsack",
    solver: str = "highs",
    seed: int = 0,
    jobs: int = 1,
    progress: Progress = silent,
) -> Plan:
    """The orders to place now, from the cases, vaccinations and stock so far. See docs/plan.md.

    Args:
        scenario: A folder, its TOML file, a preset or a `Scenario`. Files may end today, but then
            give their path, as `load` would refuse them.
        policy: One policy, as in `compare`. It may not see the future.
        as_of: The day of the review, as a date or like "2021-03-07". No case or vaccination from
            then on is used. By default, the day after the last report of cases.
        set_aside: The days before that whose cases are incomplete, and are estimated instead.
        fix: The doses that some regions must get, by region. The rest is planned around them.
        spent: The money paid out so far, if there is a budget. By default it is estimated.
        settings: Values that replace those in scenario.toml, as in `load`.
        forecaster: As in `compare`. For a policy that has none, it serves only the page.
        equity: How a region's doses are split among its sub-regions: "knapsack" or "gini".
        solver: What solves the linear and mixed-integer programs: "highs" or "gurobi".
        seed: Of every random draw. The same seed gives the same results.
        jobs: Worker processes; -1 is one for each core. The results do not depend on it.
        progress: Called with what is under way, the steps done and the steps in all.

    Returns:
        A study like that of `evaluate`, which also has `orders` and saves a workbook.

    Raises:
        InputError: If the input is unsound, or there is no such review in the campaign.
    """
    if jobs == 0:
        raise InputError("There must be at least one job.")
    progress("reading the records", 0, 0)
    day = choices.day(as_of)
    present = load_present(scenario, settings, day, set_aside)
    choices.refuse_simulated_settings(present)
    review = live_review(present, spent)
    free = _in_whole_doses(review.observation)
    label, entry, chosen = choices.policy_and_forecaster(policy, forecaster, present, free.period)
    factory = LiveFactory(seed, Router(equity, solver), jobs)
    decider, shared = factory.policy(entry), factory.forecaster(chosen)
    fixed, on_fixing = choices.fixed_orders(fix or {}, present, free)

    past = record.replayed(present, label, entry, factory.router, seed, jobs, progress)
    progress("planning", 0, 0)
    forecast = shared.only_forecast(free.history, free.periods_left)
    project = partial(Projection.of, forecast=forecast, harm=_harm(present))
    fair = project(ProRata(), replace(free, last_order=None, carried=None))
    own = project(decider, replace(free, fixed=fixed) if fix else free)
    unfixed = project(factory.policy(entry), free) if fix else None

    setup, periods = Setup(present, {label: entry}, equity), len(own.schedule.orders)
    notes = (*present.notes, *review.notes, *notes_on_files([chosen]))
    info: PlanInfo = {
        **provenance(replace(present, notes=notes), seed),
        "as_of": str(free.date),
        "cases_until": day_text(present.tables["cases"].rows["date"].max()),
        "until": str(free.rules.date(free.period + periods) - datetime.timedelta(days=1)),
        "policy": label,
        "forecaster": shared.name,
        "futures": len(forecast.paths),
        "objective": free.rules.planning.objective,
        "looks_ahead": own.looks_ahead,
        "in_time": bool(first_lag(free).min() < own.problem.useful_periods),
        "opened": np.array(free.regions)[own.order.opened].tolist(),
        "unordered": max(float(free.at_suppliers.sum() - own.order.ordered.sum()), 0),
        "gain": _gain(own, over=fair),
        "fixed": {name: float(x) for name, x in zip(free.regions, fixed, strict=True) if x >= 0},
        "cost_of_fixing": None if unfixed is None else _gain(unfixed, over=own),
        "record": track_record(past) if len(past) else None,
        "conflicts": remarks.conflicts(own, fair, entry, on_fixing),
        "assumptions": review.assumptions
        + remarks.assumptions(setup, own, forecast, day, set_aside),
    }
    made = tables.order_tables(own, fair)
    orders = made["orders"]
    made |= {
        "summary": _summary(orders, info),
        "reasons": reasons(own, fair, entry),
        "later": tables.later(own, fair),
        "forecast": tables.forecast(own),
        "course": tables.course(own),
        "record": past[record.COLUMNS],
        "ordered": tables.ordered(present, review, own),
    }
    table = overview(orders, info["opened"])
    return Plan("plan", findings(orders, info), made, table, info, partial(page, present))


def _in_whole_doses(observation: Observation) -> Observation:
    """The observation with packs of one dose, unless it has larger ones."""
    rules = observation.rules
    logistics = rules.logistics.model_copy(update={"pack_size": rules.logistics.pack_size or 1})
    return replace(observation, rules=rules.model_copy(update={"logistics": logistics}))


def _harm(scenario: Scenario) -> Harm:
    """`planning.objective` in its own unit, and not scaled as it is for planners."""
    settings, groups = scenario.settings, scenario.network.groups
    fatality_ratio = groups.fatality_ratio
    if fatality_ratio is None:
        fatality_ratio = np.array([scenario.fatality_ratio])
    return Harm.of(settings.planning.objective, settings, groups, fatality_ratio)


def _gain(one: Projection, over: Projection) -> Difference:
    averted = over.total_harm - one.total_harm
    amount, share = Estimate.of(averted), Estimate.of(ratio(averted, over.total_harm))
    return Difference(
        amount=amount.middle,
        amount_low=amount.low,
        amount_high=amount.high,
        share=share.middle,
        share_low=share.low,
        share_high=share.high,
    )


def _summary(orders: pd.DataFrame, info: PlanInfo) -> pd.DataFrame:
    """One row: the doses, the gain over pro-rata with its interval, and the gain on the past."""
    gain = info["gain"]
    row = {
        "as_of": info["as_of"],
        "policy": info["policy"],
        "doses": orders["doses"].sum(),
        "objective": info["objective"],
        "averted": gain["amount"],
        "gain": gain["share"],
        "gain_low": gain["share_low"],
        "gain_high": gain["share_high"],
        "past_gain": info["record"]["gain"] if info["record"] else np.nan,
    }
    return pd.DataFrame([row])
