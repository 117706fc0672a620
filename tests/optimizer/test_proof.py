"""No plan may fall below the proven bound, and on small problems the bound must reach the best."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foredose
from foredose.experiments.shared.loop import closed_loop, factory_for
from foredose.experiments.shared.proof import prove
from foredose.optimizer.proof import bound
from foredose.optimizer.proof.envelopes import Relations, Rows
from foredose.optimizer.proof.model import Model
from foredose.optimizer.proof.problem import Plan, Prices, Region, infections
from foredose.optimizer.proof.relaxation import Relaxation
from foredose.optimizer.proof.search import Search
from foredose.policy.best_case import plans_of, regions_of, supply_of
from foredose.sim.disease.epidemic import Epidemic, State
from helpers import Fixed, cli, play, rules, two_regions


@given(seed=st.integers(0, 10**6))
def test_every_point_on_the_curves_keeps_to_the_rows_and_the_narrowed_box(seed):
    rng, model = np.random.default_rng(seed), Model()
    ends = np.sort(rng.random((2, 2)) ** 4 * rng.integers(0, 2, (2, 1)) + [0, 0.1])
    a, b = (model.variable(*pair) for pair in ends)
    product, least = a * b, model.minimum(a, b)
    forms = [a, b, product, least, model.log(product), model.held(a * 2 - b)]
    at = [model.index(form) for form in forms]
    relations, box = Relations.of(model), np.array(model.bounds).T
    box = relations.narrowed(box, 3)
    rows = relations.rows(box, rng.random(box.shape[1]))
    for x, y in itertools.product(*(np.linspace(low + 1e-12, high, 5) for low, high in ends)):
        point = np.zeros(box.shape[1])
        point[at] = x, y, x * y, min(x, y), np.log(x * y), 2 * x - y
        sums = rows.sums(rows.coefficient * point[rows.variable])
        assert (box[0] <= point + 1e-12).all() and (point <= box[1] + 1e-12).all()
        assert (rows.least <= sums + 1e-9).all() and (sums <= rows.most + 1e-9).all()


def test_a_bound_stays_valid_whatever_the_solver_answers():
    """The least of x + y, with x + 2y >= 2 and both from 0 to 3, is 1."""
    program, box = Relaxation(), np.array([[0.0, 0], [3, 3]])
    rows = Rows.at_least([np.array([0]), np.array([1])], [1, 2], np.array([2.0]))
    program.load(rows, box)
    assert 1 - 1e-9 < program.least(np.ones(2)) <= 1
    program.load(rows._replace(least=np.array([9.5])), box)
    assert program.least(np.ones(2)) == np.inf
    stopped = Relaxation()
    stopped._highs.setOptionValue("simplex_iteration_limit", 0)
    stopped.load(rows, box)
    assert stopped.least(np.ones(2)) <= 1


def small_region(betas, delay=0, lead=0.0, **disease):
    state = State(0.85, 0.05, 0.04, 0.06, 0.93, (0.0,) * delay)
    epidemic, ones = Epidemic(0.8, delay, **{"removal": 1} | disease), np.ones(len(betas))
    return Region(epidemic, 1000, state, np.array(betas), 0.3 * ones, ones, 0 * ones, 0.2, lead)


DISEASES = [
    {},
    {"screening": True},
    {"turnover": 0.02, "removal": 0.6},
    {"lasting": 0.2, "delay": 1},
]


@pytest.mark.parametrize("disease", DISEASES)
@pytest.mark.parametrize("betas", [[1.5, 1.2, 2, 1.8, 0.9], [3, 9, 9, 2, 4]])
def test_one_regions_bound_is_just_below_the_best_of_a_fine_grid(disease, betas):
    """The search starts from a bad plan. Under the higher betas, the hazard reaches its cap."""
    region, price = small_region(betas, **disease), np.array([0.5, 0.3, 0.1, 0.02, 0])
    grid = np.array(list(itertools.product(np.linspace(0, 0.3, 16), repeat=4)))
    grid = np.pad(grid[grid.sum(axis=1) <= 0.73], ((0, 0), (0, 1)))
    best = (infections([region], grid[:, None])[:, 0] + grid @ price).min()
    search = Search(region, Prices(price, 0 * price), Plan(*np.zeros((3, 5))), 1e-4)
    for _ in range(300):
        assert search.advance(0).bound <= best
    assert search.bound > 0.99 * best


@pytest.mark.parametrize("screening", [False, True])
def test_the_bound_meets_the_optimum_that_scip_proves(screening):
    scip = pytest.importorskip("pyscipopt")
    betas = [[1.5, 1.2, 2, 1.8], [0.9, 2.5, 1.1, 2.2]]
    regions, supply = [small_region(x, screening=screening) for x in betas], [200, 450, 600, 600]
    model, total, so_far = scip.Model(), 0, [0] * 4
    model.hideOutput()
    for own in betas:
        susceptible, protected, infectious, undosed = 0.85, 0.05, 0.04, 0.93
        for period, beta in enumerate(own):
            doses, dosed, *after = (model.addVar(ub=x) for x in (0.3, 0.3, 1, 1, 1))
            escaped = susceptible * (1 - beta * infectious)
            model.addCons(dosed == doses if screening else dosed * undosed == doses * escaped)
            model.addCons(after[0] == escaped - dosed)
            model.addCons(after[1] == protected * (1 - 0.2 * beta * infectious) + dosed)
            model.addCons(after[2] == beta * infectious * (susceptible + 0.2 * protected))
            (susceptible, protected, infectious), undosed = after, undosed - doses
            model.addCons(undosed >= 0.2)
            total += 1000 * infectious
            so_far[period:] = [x + 1000 * doses for x in so_far[period:]]
    for doses, most in zip(so_far, supply, strict=True):
        model.addCons(doses <= most)
    model.setObjective(total)
    model.setParam("limits/gap", 2e-3)
    model.optimize()
    proof = bound.fewest_infections(regions, np.array(supply), [Plan(*np.zeros((3, 4)))] * 2, 60)
    assert proof.status == "finished"
    assert 0.99 * model.getDualbound() < proof.bound <= model.getObjVal()


@pytest.mark.parametrize("days", [0, 5, 14])
def test_the_oracle_is_proven_best_where_brute_force_says_so(days):
    scenario = two_regions({"logistics.lead_days.supplier": days})
    factory = factory_for(scenario, 0)
    splits = [[a, 2000 - a] for a in range(0, 1501, 250)]
    best = min(
        closed_loop(factory.truth, Fixed(first, second)).infections.sum()
        for first, second in itertools.product(splits, splits)
    )
    facts = prove(factory, 60)
    assert 0.998 * best < facts["fewest_possible"] <= min(best, facts["oracle_infections"])


class Random:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def decide(self, seen):
        weights = self.rng.random(len(seen.regions)) ** 4
        centers = self.rng.random(len(seen.regions)) < 0.7
        return foredose.Orders(weights / weights.sum() * seen.supply, open_centers=centers)


@settings(max_examples=10)
@given(options=rules(), follow_up=st.integers(0, 2), seed=st.integers(0, 99))
def test_no_plan_falls_below_the_bound_and_the_proof_allows_each(small, options, follow_up, seed):
    lengths = {"periods": 7 - follow_up, "follow_up_periods": follow_up}
    surprises = {"surprises": {"beta_noise": 0.1, "supply_shortfall": 0.1}}
    factory = factory_for(small.with_settings(options | lengths | surprises), seed)
    truth, facts = factory.truth, prove(factory, 0.5)
    ledgers = [closed_loop(truth, Random(seed + n)) for n in range(3)]
    ledgers.append(play(factory.truth.source.scenario, "pro-rata", seed=seed)[0])
    fewest = min(facts["oracle_infections"], *(one.infections.sum() for one in ledgers))
    assert 0 <= facts["fewest_possible"] <= fewest
    for ledger in ledgers:
        ordered = 0
        for at, (region, plan) in enumerate(
            zip(regions_of(truth), plans_of(ledger, truth), strict=True)
        ):
            assert plan.infections(region) * region.population == pytest.approx(
                ledger.infections[:, at].sum()
            )
            assert (plan.given <= region.capacity + 1e-9).all()
            assert (plan.given.cumsum() <= region.total + 1e-9).all()
            assert (plan.given.cumsum() <= region.arrived @ plan.ordered + 1e-9)[:-1].all()
            undosed = [state.undosed[at, 0] / region.population for state in ledger.states[:-1]]
            assert (undosed - plan.given - plan.outside >= region.unwilling - 1e-9).all()
            ordered += plan.ordered * region.population
        assert (ordered.cumsum() <= supply_of(truth) + 1e-6).all()


def test_a_proof_that_is_interrupted_still_holds():
    def interrupt(what, done, total):
        if "proven" in what:
            raise KeyboardInterrupt

    run = foredose.solve("two-waves", prove=True, progress=interrupt)
    facts = run.info["solve"]
    assert facts["proof_status"] == "interrupted"
    assert 0 < facts["fewest_possible"] <= facts["oracle_infections"]
    assert "though it was stopped" in run.report()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["three-ages"], "with groups"),
        (["second-doses"], "products or second doses"),
        (["two-waves", "--set", "surprises.travel=0.1"], "surprises.travel"),
    ],
)
def test_a_model_that_cannot_be_bounded_says_so(arguments, words):
    assert words in cli("solve", *arguments, "--prove", code=2)
