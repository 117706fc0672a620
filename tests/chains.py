"""Random supply chains, written as files: lead times, centers, budgets, suppliers and wastage."""

from dataclasses import replace

import numpy as np
import pandas as pd

import foredose
from foredose.optimizer.lookahead.problem import CENTER
from foredose.policy.problems import lookahead_problem, with_every_center
from foredose.policy.rehearsal import deliverable_plan
from foredose.policy.routing import Router
from foredose.sim.review.centers import with_centers
from foredose.sim.truth import Truth
from helpers import dated, day, tiny

PERIODS = 7
CLOSE = 2e-3  # how near a plan must come to the world


def random_groups(seed, people):
    """The tables and settings of three groups that differ in every way."""
    rng, names = np.random.default_rng([seed, 1]), ["young", "middle", "old"]
    groups = ["group,share,fatality_ratio,susceptibility,willing,eligible_from,years_lost"]
    contacts, populations = ["group," + ",".join(names)], ["region,group,population"]
    for at, (name, share) in enumerate(zip(names, [0.4, 0.4, 0.2], strict=True)):
        fatality, since = 0.001 * rng.uniform(2, 7) ** at, rng.choice(["", "", str(day(2))])
        traits = fatality, rng.uniform(0.5, 1.5), rng.choice([1, 0.6]), since, 60 - 25 * at
        groups.append(",".join(map(str, [name, share, *traits])))
        met = (rng.uniform(0.2, 3, 3) + 4 * np.eye(3)[at]) / (1 + at)
        contacts.append(",".join([name, *(f"{number:.2f}" for number in met)]))
        populations.append(f"A,{name},{people['A'] * [0.2, 0.5, 0.3][at]:.0f}")
    tables = {"groups": groups, "populations": populations}
    tables |= {"contacts": contacts} if rng.random() < 0.7 else {}
    settings = {
        "planning.objective": str(rng.choice(["infections", "deaths", "years_lost"])),
        "planning.priority": rng.permutation(names)[: rng.integers(3)].tolist(),
        "disease.efficacy_against_death": float(rng.choice([0, 0.7])),
    }
    return {name: "\n".join(rows) for name, rows in tables.items()}, settings


def random_chain(seed, grouped=False, **more):
    """Three regions whose waves come at different times, in a world without chance.

    `more` are further tables.
    """
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    people = dict(zip("ABC", rng.integers(5, 30, 3) * 10_000, strict=True))
    time = np.arange(-3, PERIODS)
    cases = {
        name: (
            size * (0.001 + 0.02 * np.exp(-0.5 * ((time - rng.uniform(0, 7)) / 1.8) ** 2))
        ).round()
        for name, size in people.items()
    }
    pace = pick(0.02, 0.1, 0.3)  # the share of people that can be dosed in a period
    regions = ["region,population,willing,capacity"]
    subregions = ["subregion,region,population,svi,lead_days"]
    sites = ["site,subregion,capacity,lead_days"]
    for name, size in people.items():
        capacity = pick("", *[round(size * pace * rng.uniform(0.5, 2))] * 4)
        regions.append(f"{name},{size},{pick(0.3, 0.8)},{capacity}")
        for at, share in enumerate([0.5, 0.3, 0.2]):
            days = pick("", "", 3, 20)
            subregions.append(f"{name}{at},{name},{size * share:.0f},{rng.random():.2f},{days}")
            for site in "xy" * (at < 2):
                capacity = round(size * pace * rng.uniform(0.05, 0.5))
                sites.append(f"{name}{at}{site},{name}{at},{capacity},{pick('', 9)}")
    levels = [("regions", regions), ("subregions", subregions), ("sites", sites)][
        : pick(1, 1, 2, 3)
    ]
    tables = {name: "\n".join(rows) for name, rows in levels}
    tables["cases"] = dated("date,region,cases", cases, first=-3)
    offers, worth = {}, 0
    for supplier in ["cheap", "usual", "dear"][: pick(1, 2, 3)]:
        doses = sum(people.values()) * pick(0.01, 0.04, 0.15) * rng.uniform(0, 2, PERIODS)
        prices = {"cheap": 5, "usual": 12, "dear": 40}[supplier] * pick(
            np.ones(PERIODS), rng.uniform(0.6, 1.6, PERIODS)
        )
        offers[supplier] = [f"{n:.0f},{price:.2f}" for n, price in zip(doses, prices, strict=True)]
        worth += doses @ (prices + 5)
    tables["supply"] = dated("date,supplier,doses,cost", offers)
    settings = {
        "budget": pick(None, *(round(worth * share) for share in (0.1, 0.3, 0.7, 3))),
        "logistics.wastage": pick(0, 0.15),
        "logistics.lead_days.supplier": pick(0, 0, 5, 14, 19),
        "logistics.lead_days.region": pick(0, 0, 4, 14, 28),
        "logistics.lead_days.subregion": pick(0, 0, 2),
        "costs.administration": 4,
        "costs.holding": pick(0, 0.05, 1),
        "costs.transport": {"supplier": 0.5, "region": pick(0, 0.3, 2)},
        "centers.capacity": pick(0, 3000, 30_000),
        "centers.opening_periods": pick(0, 1, 2),
        "centers.opening_cost": pick(0, round(worth * 0.005), round(worth * 0.03)),
        "disease.immunity_delay_periods": pick(0, 1),
    }
    if grouped:
        by_group, planning = random_groups(seed, people)
        tables |= by_group
        settings |= planning
    return tiny(settings, PERIODS, **tables | more)


def first_plan(scenario):
    observation = foredose.Simulation(scenario).observe()
    widest = with_every_center(observation)
    problem = lookahead_problem(observation, widest, Truth.of(scenario).betas[None])
    plan = deliverable_plan(problem, widest)
    return plan, problem.harm_under(plan)[0]


class Following:
    """Carries out a whole plan, without thinking again."""

    def __init__(self, plan):
        self.plan = plan

    def decide(self, observation):
        plan, now = self.plan, observation.period
        opened = (plan.opened | (plan.doses[:, CENTER].sum(axis=(0, 1)) > 1)) & (now == 0)
        at_centers = plan.doses[now, CENTER].sum(axis=0)
        bought = None if plan.bought is None else plan.bought[now]
        ready = with_centers(observation, opened)
        routing = plan.soonest_first, at_centers, bought
        orders = Router().orders(ready, plan.orders[now], opened, [], *routing)
        return replace(orders, groups=None if plan.groups is None else plan.groups[now])


def product_chain(seed, grouped=False, follow_up=0, **figures):
    """A `random_chain` whose suppliers each have a product. `figures` go for all of those."""
    rng = np.random.default_rng([seed, 2])

    def pick(*options):
        return options[rng.integers(len(options))]

    rows = []
    for name in "cheap", "usual", "dear":
        row = {"product": name, "efficacy": pick(0.7, 0.95), "pack_size": pick("", "", 10, 70)}
        row |= {"shelf_life_days": pick("", 45, 70), "doses_per_course": 1}
        if name == "cheap" or rng.random() < 0.5:
            row |= {"doses_per_course": 2, "first_dose_efficacy": pick(0.3, 0.65)}
            row |= {"interval_days": pick(21, 28), "longest_interval_days": pick(28, 42, 84)}
            row |= {"drop_out": pick(0, 0.1), "first_dose_waning": pick(0, 0.2)}
        rows.append(row | figures)
    scenario = random_chain(seed, grouped, products=pd.DataFrame(rows).to_csv(index=False))
    return scenario.with_settings({"periods": PERIODS - follow_up, "follow_up_periods": follow_up})
