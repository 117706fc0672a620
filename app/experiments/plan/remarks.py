"""The limits that gave way in a plan, and what it had to assume."""

import datetime

import numpy as np

from foredose.experiments.plan.continuation import Continuation
from foredose.experiments.shared.idle import Setup, remarks_on_settings
from foredose.pages.words import plural
from foredose.policy.choices import Entry
from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.forecasters.published import ForecastFile
from foredose.policy.forecasters.published.vetting import on_round
from foredose.scenarios.notes import listing
from foredose.scenarios.scenario import Scenario


def conflicts(
    own: Continuation, fair: Continuation, entry: Entry, on_fixing: list[str]
) -> list[str]:
    """A sentence for each limit that gave way, and for each solver that failed."""
    observation, found = own.observation, [*on_fixing, *own.order.cuts]
    logistics, floor = observation.rules.logistics, observation.rules.planning.equity_floor
    least = floor * (own.beside(fair)[1] if observation.products else fair.order.planned)
    below = own.order.planned < 0.99 * least - 1
    fixed = (
        np.zeros(len(below), bool) if observation.fixed is None else ~np.isnan(observation.fixed)
    )
    if observation.products and observation.fixed is not None:
        first = own.shipped.by_region[0].sum(axis=1)
        found += [
            f"the fixed order of {observation.fixed[at]:,.0f} first doses for "
            f"{observation.regions[at]} gave way to second doses and whole packs, and is "
            f"{first[at]:,.0f}"
            for at in np.flatnonzero(
                abs(first - observation.fixed) > len(observation.rules.products)
            )
        ]
    others = ["the fixed orders"] * bool(fixed.any())
    others += ["logistics.max_change"] * (logistics.max_change is not None)
    for marked, causes in (below & fixed, others[:1]), (below & ~fixed, others):
        if marked.any() and causes and entry.uses("planning.equity_floor"):
            names = listing(np.array(observation.regions)[marked], 5)
            found.append(f"planning.equity_floor gave way in {names} to {' and '.join(causes)}")
    failures = [notice.message for notice in own.ledger.notices if notice.kind == "solver"]
    return [
        *(f"Not every limit can hold: {conflict}." for conflict in found),
        *(f"A solver failed: {failure}." for failure in dict.fromkeys(failures)),
    ]


def assumptions(
    setup: Setup,
    own: Continuation,
    forecast: Forecast,
    as_of: datetime.date | None,
    set_aside: int,
    days_late: int,
) -> list[str]:
    """Sentences on the dates, the supply and the forecast, and on settings that had no effect."""
    scenario, observation, said = setup.scenario, own.observation, []
    (label, entry), now = next(iter(setup.entries.items())), observation.period
    if isinstance(file := entry.forecaster, ForecastFile):
        said.append(
            f"In the forecasts '{file.name}', {on_round(file.rounds, now, observation.rules)}."
        )
    if as_of and as_of < observation.date:
        said.append(
            f"The campaign has not begun on {as_of}, so this is the order for its first day."
        )
    if set_aside:
        said.append(
            f"The cases of the last {plural(set_aside, 'day')} were set aside, and estimated."
        )
    last_day = observation.rules.date(now + 1) - datetime.timedelta(days=1 + days_late)
    said.append(f"All the supply dated up to {last_day} can be ordered now.")
    if days_late:
        said.append(
            f"This review is {plural(days_late, 'day')} into its period, and the later ones are "
            "taken to be as late."
        )
    if observation.periods_left > 1 and not observation.announced[now + 1 :].any():
        said.append("No later supply is announced, so none is expected.")
    products = scenario.settings.products
    unpacked = [name for name, product in products.items() if product.pack_size is None]
    if scenario.settings.logistics.pack_size is None and (unpacked or not products):
        doses = f"doses of {listing(unpacked)}" if len(unpacked) < len(products) else "doses"
        said.append(f"Any number of {doses} can be shipped, as logistics.pack_size is not set.")
    if products and observation.fixed is not None:
        said.append("A fixed order is of first doses. The region's second doses come on top.")
    if _has_courses(scenario):
        said.append("Doses are first doses: each stands for a whole course.")
    if forecast.fallbacks:
        said.append(f"A simpler forecast had to stand in for {listing(forecast.fallbacks, 5)}.")
    if entry.uses("planning.trust") and observation.rules.planning.trust == 0:
        said.append(
            f"{label} puts no trust in its forecaster here, so it shares by population"
            + " among regions, and chooses only the groups" * (len(observation.groups) > 1)
            + "."
        )
    return said + remarks_on_settings(scenario.overridden, [setup])


def _has_courses(scenario: Scenario) -> bool:
    rows = scenario.tables["supply"].rows
    return "doses_per_course" in rows and bool((rows["doses_per_course"] > 1).any())
