"""Plans the next order of a real campaign, with the closed loop's own observation and policy."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from foredose.experiments.plan import books, choices, products, record, remarks, tables
from foredose.experiments.plan.continuation import Prospect
from foredose.experiments.plan.findings import findings
from foredose.experiments.plan.gain import difference, gain
from foredose.experiments.plan.info import PlanInfo
from foredose.experiments.plan.options import options_table, with_floors, with_other_rules
from foredose.experiments.plan.page import overview, page
from foredose.experiments.plan.reasons import reasons
from foredose.experiments.plan.result import Plan
from foredose.experiments.shared.idle import Setup
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.track_record import track_record
from foredose.policy.choices import Entry, ForecasterSpec, PolicySpec, notes_on_files
from foredose.policy.factory import PolicyFactory
from foredose.policy.problems import first_lag
from foredose.policy.routing import Router
from foredose.results.info import provenance
from foredose.scenarios.counting.series import day_text
from foredose.scenarios.loader import Source
from foredose.scenarios.notes import InputError
from foredose.scenarios.present import load_present
from foredose.scenarios.settings import USUAL_FOLLOW_UP, ForecastError
from foredose.sim.review.books import real_review
from foredose.sim.world import World

_ASSUMED_FOLLOW_UP = (
    f"The plan also counts the {USUAL_FOLLOW_UP} periods after the campaign, as follow_up_periods "
    "is not set."
)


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
    scenario, router = present.scenario, Router(equity, solver)
    choices.refuse_simulated_settings(scenario)
    review = real_review(present, spent)
    seen = World(review.truth, review.books).observe()
    label, entry, chosen = choices.policy_and_forecaster(policy, forecaster, scenario, seen.period)
    fixed, on_fixing = choices.fixed_orders(fix or {}, scenario, seen)

    windows = [] if entry == Entry("pro-rata") else record.past_windows(scenario)
    past = record.replayed(scenario, windows, label, entry, router, seed, jobs, progress)
    progress("planning", 0, 0)
    factory = PolicyFactory(replace(review.truth, seed=seed), ForecastError(), router, jobs)
    prospect = Prospect(review.truth, seen, factory.forecaster(chosen), router)
    start = replace(review.books, fixed=fixed if fix else None)
    own = prospect.under(entry, start)
    unfixed = prospect.under(entry, review.books) if fix else None
    afresh = replace(review.books, last_order=None, carried=None)
    fair = prospect.under(Entry("pro-rata"), afresh)
    options = {f"{label} (this order)": own, **with_floors(prospect, label, entry, start)}
    if label != "pro-rata" or (own.order.ordered != fair.order.ordered).any():
        options["pro-rata"] = fair
    options |= with_other_rules(prospect, afresh)
    made = tables.order_tables(own, fair) | products.product_tables(own, review.books.lots)

    setup, rules, delay = (
        Setup(scenario, {label: entry}, equity),
        seen.rules,
        seen.rules.disease.immunity_delay_periods,
    )
    coming = seen.period + 1 + np.flatnonzero(seen.announced[seen.period + 1 :].any(axis=1))
    notes = (*scenario.notes, *review.notes, *notes_on_files([chosen]))
    info: PlanInfo = {
        **provenance(replace(scenario, notes=notes), seed),
        "as_of": str(seen.date),
        "cases_until": day_text(scenario.tables["cases"].rows["date"].max()),
        "until": day_text(rules.date(own.ahead.stop).toordinal() - 1),
        "campaign_until": day_text(rules.date(rules.periods).toordinal() - 1),
        "policy": label,
        "forecaster": prospect.forecaster.name,
        "futures": len(prospect.forecast.paths),
        "objective": rules.planning.objective,
        "looks_ahead": entry.kind.plans_ahead,
        "in_time": bool(first_lag(seen).min() + delay + 1 < seen.periods_left),
        "opened": np.array(seen.regions)[own.order.opened].tolist(),
        "unordered": max(float(review.balance.at_suppliers - own.order.ordered.sum()), 0),
        "gain": gain(own, fair),
        "gain_from_groups": difference(own, over=own.without_groups())["amount"],
        "balance": books.balance_totals(review.balance),
        "courses": products.course_totals(own, made),
        "next_release": day_text(rules.date(coming[0]).toordinal() - present.days_late)
        if len(coming)
        else None,
        "fixed": {name: float(x) for name, x in zip(seen.regions, fixed, strict=True) if x >= 0},
        "cost_of_fixing": None if unfixed is None else difference(unfixed, over=own),
        "record": track_record(past) if len(past) else None,
        "conflicts": remarks.conflicts(own, fair, entry, on_fixing),
        "assumptions": [_ASSUMED_FOLLOW_UP] * present.follow_up_is_assumed
        + record.on_follow_up(scenario, windows)
        + review.assumptions
        + remarks.assumptions(setup, own, prospect.forecast, day, set_aside, present.days_late),
    }
    orders = made["orders"]
    made |= {
        "summary": _summary(orders, info),
        "options": options_table(options, fair),
        "reasons": reasons(own, fair, entry),
        "later": tables.later(own, fair),
        "given": tables.given(own, fair),
        "forecast": tables.forecast(own),
        "course": tables.course(own),
        "record": past[record.COLUMNS],
        "balance": books.balance_table(review.balances, scenario),
        "ordered": books.ordered(present, own, review.unlisted),
    }
    table = overview(orders, info["opened"])
    return Plan("plan", findings(made, info), made, table, info, partial(page, scenario))


def _summary(orders: pd.DataFrame, info: PlanInfo) -> pd.DataFrame:
    """One row: the doses, the gain over pro-rata with its interval, and the gain on the past."""
    expected = info["gain"]
    row = {
        "as_of": info["as_of"],
        "policy": info["policy"],
        "doses": orders["doses"].sum(),
        "objective": info["objective"],
        "averted": expected["amount"],
        "gain": expected["share"],
        "gain_low": expected["share_low"],
        "gain_high": expected["share_high"],
        "past_gain": info["record"]["gain"] if info["record"] else np.nan,
    }
    return pd.DataFrame([row])
