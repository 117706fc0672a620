"""A scenario in a few lines, so that its author can see that it was read as meant."""

import datetime

from foredose.pages.words import count, percent, plural
from foredose.scenarios.network import UNLIMITED
from foredose.scenarios.notes import listing
from foredose.scenarios.scenario import Scenario


def understood(scenario: Scenario) -> list[str]:
    """One line for each main fact: places, people, dates, supply, capacity and budget."""
    settings, network, records = scenario.settings, scenario.network, scenario.records
    people, now = network.population.sum(), records.history
    last_day = settings.date(settings.periods) - datetime.timedelta(days=1)
    willing = network.willing @ network.subregion_population
    capacity, lead = network.site_capacity.sum(), network.outlet_lead[: len(network.sites)]
    unlimited = (
        network.site_capacity >= UNLIMITED * network.subregion_population[network.site_subregion]
    )
    days = "-".join(dict.fromkeys(map(count, (lead.min(), lead.max()))))
    facts = {
        "Scenario": settings.name,
        "Regions": f"{len(network.regions):,}: {listing(network.regions)}",
        "Below them": f"{plural(len(network.subregions), 'sub-region')}, "
        f"{plural(len(network.sites), 'site')}",
        "People": f"{count(people)}, of whom {percent(willing / people, 0)} are willing",
        "Dates": f"{settings.start} to {last_day}, {plural(settings.periods, 'period')} of "
        f"{settings.period_days} days",
        "History": f"{plural(now, 'period')} from {settings.date(-now)}, "
        f"{count(records.cases[:now].sum())} cases",
        "Cases": f"{count(records.cases[now:].sum())}, each counted as "
        f"{settings.disease.underreporting:g} infections",
        "Supply": f"{count(records.supply.sum())} doses from {listing(records.suppliers)}",
        "Doses given": count(records.doses[now:].sum())
        if records.has_vaccinations
        else "not recorded",
        "Capacity": "no limit in some or all places"
        if unlimited.any()
        else f"{count(capacity)} doses a period",
        "Lead time": f"{days} days from supplier to site",
        "Budget": "none" if settings.budget is None else count(settings.budget),
    }
    return [f"{name:<12} {fact}" for name, fact in facts.items()]


def in_brief(scenario: Scenario) -> str:
    """The sums by which to recognize a scenario, as part of a sentence."""
    records = scenario.records
    return (
        f"{plural(len(scenario.regions), 'region')}, {count(scenario.network.population.sum())} "
        f"people, {count(records.cases[records.history :].sum())} cases and "
        f"{count(records.supply.sum())} doses"
    )
