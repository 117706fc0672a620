"""A scenario in a few lines, so that its author can see that it was read as meant."""

import datetime

import numpy as np

from foredose.pages.words import count, in_order, noun, percent, plural
from foredose.scenarios.network import UNLIMITED
from foredose.scenarios.notes import listing
from foredose.scenarios.products import Product
from foredose.scenarios.records import Records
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
        **_on_groups(scenario),
        "Dates": f"{settings.start} to {last_day}, {plural(settings.periods, 'period')} of "
        f"{settings.period_days} days",
        "Follow-up": f"{plural(settings.follow_up_periods, 'period')} more, with no new supply",
        "History": f"{plural(now, 'period')} from {settings.date(-now)}, "
        f"{count(records.cases[:now].sum())} cases",
        "Cases": f"{count(records.cases[now:].sum())}, each counted as "
        f"{settings.disease.underreporting:g} infections",
        "Supply": f"{count(records.supply.sum())} doses from {listing(records.suppliers)}"
        + "; each stands for one person's whole course" * (not settings.products),
        **_on_products(scenario),
        "Doses given": _doses_given(records),
        "Capacity": "no limit in some or all places"
        if unlimited.any()
        else f"{count(capacity)} doses a period",
        "Lead time": f"{days} days from supplier to site",
        "Budget": "none" if settings.budget is None else count(settings.budget),
    }
    if "groups" in scenario.tables or settings.planning.objective != "infections":
        facts["Objective"] = f"fewest {noun(settings.planning.objective)}"
    return [
        f"{name if at == 0 else '':<12} {line}"
        for name, fact in facts.items()
        for at, line in enumerate(fact.split("\n"))
    ]


def _doses_given(records: Records) -> str:
    """The doses recorded from the start on. With products, first and second doses are apart."""
    if not records.has_vaccinations:
        return "not recorded"
    first = count(records.doses[records.history :].sum())
    if records.products is None:
        return first
    if not records.products.has_second_doses:
        return f"{first} first doses; no second doses are recorded"
    second = records.products.second_doses[1 + records.history :].sum()
    return f"{first} first doses and {count(second)} second doses"


def _on_products(scenario: Scenario) -> dict[str, str]:
    """The facts on products, with two lines for each of them; none if there are none."""
    settings, records, lines = scenario.settings, scenario.records, []
    if (known := records.products) is None:
        return {}
    batch_doses = known.batch_share * records.supply[known.batch_period, known.batch_supplier]
    batch_product = known.supplier_product[known.batch_supplier]
    for at, (name, product) in enumerate(settings.products.items()):
        doses = batch_doses * (batch_product == at)
        supply = [f"{count(doses.sum())} doses"]
        if dated := doses[~np.isnan(known.batch_expires)].sum():
            supply.append(f"{count(dated)} of them with an expiry date")
        if product.shelf_life_days:
            supply.append(f"a shelf life of {product.shelf_life_days:g} days")
        if product.site_life_days:
            supply.append(f"{product.site_life_days:g} days at a site")
        if product.pack_size:
            supply.append(f"packs of {product.pack_size:,}")
        course = _course(product, settings.disease.vaccine_efficacy)
        lines += [f"{name}: {course}", f"  {', '.join(supply)}"]
    return {"Products": "\n".join(lines)}


def _course(product: Product, usual_efficacy: float) -> str:
    """A product's doses, the days between them, and what each does."""
    efficacy = percent(usual_efficacy if product.efficacy is None else product.efficacy, 0)
    if product.doses_per_course == 1:
        return f"one dose, efficacy {efficacy}"
    interval = product.interval_days, product.longest_interval_days or product.interval_days
    days = " to ".join(dict.fromkeys(f"{one:g}" for one in interval))
    first = percent(product.first_dose_efficacy or 0, 0)
    return f"two doses {days} days apart, efficacy {first} and then {efficacy}"


def _on_groups(scenario: Scenario) -> dict[str, str]:
    """The facts on groups, with a line for each of them; none without a table of groups."""
    tables, groups = scenario.tables, scenario.network.groups
    if "groups" not in tables or groups.fatality_ratio is None:
        return {}
    if scenario.settings.pool_groups:
        return {"Groups": f"{len(tables['groups'].rows)}, merged into one by pool_groups"}
    people = groups.population.sum(axis=0)
    cases = groups.population.sum(axis=1) @ groups.case_mix / people.sum()
    willing, lines = scenario.network.willing_by_group.sum(axis=0) / people, []
    for at, name in enumerate(groups.names):
        line = (
            f"{name}: {percent(people[at] / people.sum(), 0)} of people, {percent(cases[at], 0)} "
            f"of early cases, {100 * groups.fatality_ratio[at]:.2g}% fatal, "
            f"{percent(willing[at], 0)} willing"
        )
        if not groups.eligible(scenario.settings.start)[at]:
            line += f" from {datetime.date.fromordinal(int(groups.eligible_from[at]))}"
        lines.append(line)
    counted: list[str] = [
        n for n in ("cases", "vaccinations") if n in tables and tables[n].by_group is not None
    ]
    counted += ["populations"] * ("populations" in tables)
    if test := tables.get("observed_by_group"):
        counted.append(f"{test.file}, only to test the model")
    contacts = tables.get("contacts")
    return {
        "Groups": "\n".join(lines),
        "Mixing": f"as in {contacts.file}" if contacts else "in proportion to the groups' sizes",
        "By group": "; ".join(counted) or "no counts",
        "Priority": in_order(scenario.settings.planning.priority),
    }


def in_brief(scenario: Scenario) -> str:
    """The sums by which to recognize a scenario, as part of a sentence."""
    records = scenario.records
    return (
        f"{plural(len(scenario.regions), 'region')}, {count(scenario.network.population.sum())} "
        f"people, {count(records.cases[records.history :].sum())} cases and "
        f"{count(records.supply.sum())} doses"
    )
