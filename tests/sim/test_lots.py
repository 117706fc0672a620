"""On every day, released = at suppliers + on the way + in stock + given + wasted."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foredose
from foredose.policy.rules import Incidence
from foredose.scenarios.present import load_present
from foredose.sim.lots import AT_SUPPLIER, IN_STOCK, Lots
from foredose.sim.review.books import real_review
from foredose.sim.truth import Truth
from foredose.sim.world import World
from helpers import dated, day, rules, write_tiny


def test_the_first_to_expire_is_drawn_first_and_equals_alike():
    lots = Lots.of([10, 30, 20, 5], outlet=[0, 0, 0, 1], expires=[9, 9, 4, 1])
    taken = lots.draw(lots.doses > 0, lots.outlet, np.array([40, 8]))
    assert taken.tolist() == [5, 15, 20, 5]
    assert lots.doses.tolist() == [5, 15, 0, 0]


def watch(world):
    """Check the balance before every event. Returns the days that were checked, as they pass."""
    days, step, ledger, lots = [], world._env.step, world.ledger, world.lots
    at_first = lots.doses.sum() + ledger.given.sum() - ledger.released.sum()

    def checked_step():
        gone = ledger.given.sum() + ledger.wasted.sum() + ledger.wasted_at_suppliers.sum()
        assert lots.doses.sum() + gone - ledger.released.sum() == pytest.approx(at_first, abs=1e-3)
        assert lots.doses.min(initial=0) > -1e-6
        assert (lots.usable[lots.stage == IN_STOCK] < world._env.now + 14).all()
        assert (lots.next_stop[lots.on_the_way & (lots.doses > 0)] >= world._env.now).all()
        days.append(world._env.now)
        step()

    world._env.step = checked_step
    return days


@given(options=rules(), lost=st.sampled_from([0, 0.3]), seed=st.integers(0, 99))
def test_the_world_balances_at_every_event(small, options, lost, seed):
    surprises = {"lost_shipments": lost, "lead_spread": 0.5}
    truth = Truth.of(small.with_settings(options | {"surprises": surprises}), seed)
    world = World(truth)
    days = watch(world)
    while not world.done:
        world.step(Incidence().decide(world.observe()))
        held = np.bincount(world.lots.supplier, world.lots.doses, len(truth.suppliers))
        assert (held <= world.ledger.released.sum(axis=0) + 1e-6).all()
    assert len(set(days)) > truth.rules.periods


class Department:
    """Runs a campaign day by day in whole doses, without the engine's code, and keeps books."""

    def __init__(self, folder, lead, rng):
        self.folder, self.lead, self.rng, self.today = folder, lead, rng, 0
        self.stock, self.on_the_way, self.given, self.counts = np.zeros(3), [], [], []
        self.ordered = 0

    def live_until(self, review):
        """Each morning, doses arrive and some places count. Then people are dosed."""
        while True:
            self.stock += sum(doses for due, doses in self.on_the_way if due <= self.today)
            self.on_the_way = [lot for lot in self.on_the_way if lot[0] > self.today]
            if self.today == review:
                break
            doses = np.minimum(self.stock, self.rng.integers(0, 90, 3))
            self.stock -= doses
            date = day(0, self.today)
            self.given += [(date, *row) for row in zip("ABC", doses, strict=True)]
            for at in np.flatnonzero(self.rng.random(3) < 0.1):  # that evening, dated next morning
                self.counts.append(("ABC"[at], self.stock[at], day(0, self.today + 1)))
            self.today += 1
        self.write("vaccinations", [(day(0, -1), name, 0) for name in "ABC"] + self.given)
        self.write("stock", self.counts, ["region", "doses", "counted"])

    def write(self, name, rows, columns=("date", "region", "doses")):
        pd.DataFrame(rows, columns=columns).to_csv(self.folder / f"{name}.csv", index=False)

    def order(self, rows):
        """Place today's order, changed by hand."""
        doses = np.floor(rows["doses"][-3:].to_numpy(float) * self.rng.choice([1, 1, 0.6, 0], 3))
        rows.loc[rows.index[-3:], "doses"] = doses
        rows.to_csv(self.folder / "ordered.csv", index=False)
        self.on_the_way.append((self.today + self.lead, doses))
        self.ordered += doses.sum()


@settings(max_examples=8)
@given(
    lead=st.sampled_from([0, 3, 14, 20]),
    first=st.integers(0, 13),
    gaps=st.lists(st.integers(1, 20), min_size=3, max_size=3),
    seed=st.integers(0, 999),
)
def test_real_books_find_every_dose(order_only, lead, first, gaps, seed):
    folder = Path(tempfile.mkdtemp(dir="."))
    days = pd.date_range(day(-3), day(8)).date
    write_tiny(
        folder,
        8,
        {"logistics": {"lead_days": {"supplier": lead}}},
        regions="region,population,capacity\nA,20000,1500\nB,30000,2500\nC,10000,900\n",
        cases="date,region,cases\n" + "".join(f"{d},{name},9\n" for d in days for name in "ABC"),
        supply=dated("date,supplier,doses", {"x": [1200] * 8, "y": [800] * 8}),
    )
    real = Department(folder, lead, np.random.default_rng(seed))
    for review in np.cumsum([first, *gaps]).tolist():
        real.live_until(review)
        drawn_up = real_review(load_present(folder, {}, day(0, review)))
        balance, lots = drawn_up.balance, drawn_up.books.lots
        released = 2000 * (review // 14 + 1)
        assert (balance.released, balance.at_suppliers) == pytest.approx(
            (released, released - real.ordered)
        )
        assert balance.in_stock[:3] == pytest.approx(real.stock)
        assert balance.on_the_way[:3] == pytest.approx(
            sum(x for _, x in real.on_the_way) + 0 * real.stock
        )
        assert balance.unaccounted == pytest.approx(0, abs=1e-6)
        assert lots.doses.sum() + balance.given.sum() == pytest.approx(released)
        assert lots.doses[lots.stage == AT_SUPPLIER].sum() == pytest.approx(balance.at_suppliers)

        world = World(drawn_up.truth, drawn_up.books)
        watch(world)
        while not world.done:
            world.step(Incidence().decide(world.observe()))
        made = foredose.plan(folder, "pro-rata", as_of=day(0, review), forecaster="naive")
        real.order(made.tables["ordered"])
        assert real.ordered <= released
