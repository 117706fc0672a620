"""The next order: from files that end today to orders, a workbook and a page."""

import datetime
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import foredose
from foredose import InputError
from foredose.experiments.shared.loop import factory_for
from foredose.policy.choices import resolve_policies
from foredose.scenarios.sources.generator import synthetic
from foredose.sim.review.placing import place
from foredose.sim.world import World
from helpers import ROOT, START, cli, dated, day, write_tiny
from planning import TOWNS, plan, seen, towns

GROUPS = "group,share,fatality_ratio,susceptibility\nyoung,0.7,0.001,2\nold,0.3,0.05,1\n"
LIMITS = {"logistics.pack_size": 100, "logistics.max_change": 0.3, "logistics.reserve": 0.1}


def cut(folder, date):
    for name in "cases", "vaccinations":
        rows = pd.read_csv(f"{folder}/{name}.csv", dtype=str, keep_default_na=False)
        rows[rows["date"] < str(date)].to_csv(f"{folder}/{name}.csv", index=False)


def write_books(folder, world):
    """Replace a scenario's records with those of a simulated campaign at its review."""
    now, ledger, truth, there = world.period, world.ledger, world.truth, world.observe()
    network, date = truth.network, there.date
    regions = np.array(network.regions)

    def by_period(**columns):
        index = pd.MultiIndex.from_product(
            [map(day, range(now)), regions], names=["date", "region"]
        )
        return pd.DataFrame(
            {name: x[:now].ravel() for name, x in columns.items()}, index
        ).reset_index()

    def save(name, rows):
        rows.to_csv(folder / f"{name}.csv", index=False, float_format="%.8f")

    past = pd.read_csv(folder / "cases.csv")[["date", "region", "cases"]]
    own = by_period(cases=ledger.infections / truth.rules.disease.underreporting)
    save("cases", pd.concat([past[past["date"] < str(START)], own]))
    doses = [
        by_period(doses=ledger.group_given[..., at]).assign(group=group)
        for at, group in enumerate(network.groups.names)
    ]
    save("vaccinations", pd.concat(doses) if len(doses) > 1 else doses[0].drop(columns="group"))
    books = {"center": ledger.opened, "planned": ledger.planned, "carried": ledger.carried}
    save("ordered", by_period(doses=ledger.ordered, **books))
    places = pd.read_csv(folder / "subregions.csv")
    save("subregions", places.assign(doses_given=ledger.subregion_given.sum(axis=0)))
    outlets = pd.DataFrame(
        {
            "region": regions[network.outlet_region],
            "site": [*network.sites, *["hub"] * len(regions)],
        }
    )
    lots = [outlets.assign(doses=there.stock, arrives=date)]
    for period, coming in enumerate(there.in_transit):
        arrives = [day(period, int(days)) for days in network.outlet_lead]
        lots.append(outlets.assign(doses=coming, arrives=arrives))
    save("stock", pd.concat(lots))


@pytest.mark.parametrize(
    ("policy", "options", "grouped"),
    [
        ("pro-rata", {"budget": 4e6}, False),
        ("incidence", LIMITS | {"logistics.lead_days.supplier": 17}, False),
        ("myopic", LIMITS, True),
        ("proactive", {"logistics.lead_days.supplier": 14}, False),
        ("hedged", {}, False),
        ("hedged", LIMITS, False),
    ],
)
def test_it_gives_a_simulated_campaigns_orders(order_only, tmp_path, policy, options, grouped):
    synthetic(4, 2, 9, 3).write(tmp_path)
    (tmp_path / "vaccinations.csv").unlink()
    options = options | {"logistics.lead_spread.supplier": 0}  # so that arrival dates are known
    options["follow_up_periods"] = 0
    if grouped:
        (tmp_path / "groups.csv").write_text(GROUPS)
        options = options | {"disease.fatality_ratio": None, "planning.objective": "deaths"}
    scenario = foredose.load(tmp_path, options)
    factory = factory_for(scenario, 0, jobs=1)
    (entry,) = resolve_policies([policy], None, scenario).values()
    decider, world = factory.policy(entry), World(factory.truth)
    for _ in range(2):
        world.step(decider.decide(world.observe()))
    write_books(tmp_path, world)
    spent, money = world.ledger.spend.sum(), world.observe().money_left
    done = place(orders := decider.decide(world.observe()), world.observe())
    world.step(orders)

    assert seen(tmp_path, spent, **options).money_left == pytest.approx(money)
    made = foredose.plan(tmp_path, policy, as_of=day(2), settings=options, spent=spent)
    doses, shipped = made.orders["doses"].to_numpy(), world.ledger.ordered[2]
    assert doses.sum() > 0
    assert doses == pytest.approx(shipped, abs=1)
    at_sites = made.tables["sites"].set_index("site")["doses"][list(scenario.network.sites)]
    assert at_sites.to_numpy() == pytest.approx(done.from_suppliers[: len(at_sites)], abs=2)


@pytest.mark.parametrize("date", [day(3), day(3, 4)])
def test_later_rows_change_nothing_even_if_they_are_wrong(date):
    synthetic(3, 2, 7, 1).write(Path.cwd())
    loaded = foredose.load(".")
    with Path("cases.csv").open("a") as file:
        file.write(f"{date},Nowhere,many\n{date},R01,1e12\n{date},R01,5\n")
    full = plan(".", "myopic", as_of=date)
    cut(".", date)
    for other in plan(".", "myopic", as_of=date), plan(loaded, "myopic", as_of=date):
        assert all(rows.equals(other.tables[name]) for name, rows in full.tables.items())
        assert other.findings == full.findings
    assert len(full.tables["record"]) > 1
    assert full.tables["record"]["end"].max() < str(date)


def test_the_us_files_cut_off_give_the_same_orders(order_only, us_files):
    cli("data", "us", "--from", us_files, "--out", "us")
    full = foredose.plan("us", as_of="2021-03-07")
    cut("us", "2021-03-07")
    assert foredose.plan("us", as_of="2021-03-07").tables["sites"].equals(full.tables["sites"])
    assert full.orders["doses"].sum() > 1e7


def daily(last_days):
    """Ten cases a day in each town until the third review, with these as the very last in A."""
    days = pd.date_range(day(-3), day(2, -1)).date
    counts = {"A": [10] * (len(days) - len(last_days)) + last_days, "B": [10] * len(days)}
    rows = [f"{d},{name},{x}" for name in counts for d, x in zip(days, counts[name], strict=True)]
    return "\n".join(["date,region,cases", *rows])


def test_the_last_days_can_be_set_aside():
    folder = towns(cases=daily([0, 0, 0, 0]))
    as_reported, estimated = (plan(folder, "incidence", as_of=None, set_aside=n) for n in (0, 4))
    assert estimated.info["as_of"] == str(day(2))
    assert as_reported.orders["doses"].tolist() == [833, 1167]  # 100 cases against 140
    assert estimated.orders["doses"].tolist() == [1000, 1000]


def test_any_weekday_begins_a_period_and_supply_is_not_ordered_twice():
    supply = f"date,supplier,doses\n{day(1)},maker,1000\n{day(1, 12)},maker,600\n{day(2)},maker,400"
    folder = towns(cases=daily([]), supply=supply)
    first = plan(folder, as_of=day(1))
    assert first.orders["doses"].sum() == 1600
    shutil.copy(first.save("first") / "ordered.csv", folder)
    for again in day(1), day(1, 10):
        second = plan(folder, as_of=again)
        assert second.findings[0] == (
            f"Order no doses on {again}. All the supply so far has been ordered, and more is "
            f"released on {day(2)}."
        )
    later = second.tables["later"].groupby("date")["doses"].sum()
    assert later[later > 0].to_dict() == {str(day(2, 10)): 400}
    assert plan(folder, as_of=day(2, 3)).orders["doses"].sum() == 400


def test_a_review_continues_the_last_one():
    """Begun in mid-campaign, with 500 doses left over: 2,250 can go, and then 0.9 of 2,300."""
    folder = towns(stock="supplier,doses\nmaker,500\n")
    first = plan(folder, "incidence", as_of=day(1), settings=LIMITS)
    assert first.orders["doses"].tolist() == [500, 1700]  # A is due 110/510 of 2,250, or 485
    shutil.copy(first.save("first") / "ordered.csv", folder)
    (folder / "stock.csv").unlink()
    now = seen(folder, **LIMITS)
    assert now.at_suppliers == pytest.approx([2300])
    assert now.carried == pytest.approx([-14.7, 64.7], abs=0.1)
    second = plan(folder, "incidence", settings=LIMITS).tables["ordered"]
    assert second["planned"].iloc[-2] == pytest.approx((110 / 510 + 0.3 / 4) * 2070, abs=0.01)
    assert second["doses"].sum() == 1500 + 2200 + 2000


def test_stock_money_and_centers_come_from_the_books():
    options = {"budget": 1e5, "costs": {"dose": 10, "administration": 2}}
    options["centers"] = {"capacity": 100, "opening_cost": 1000}
    stock = (
        "region,site,doses,arrives,counted\n"
        f"a,,300,,{day(2)}\nB,hub,50,,{day(2)}\nB,,200,{day(2, 5)},{day(2)}\nA,,999,,{day(1)}\n"
    )
    ordered = f"date,region,doses,center\n{day(0)},B,,1\n"
    folder = towns("towns", options, stock=stock, ordered=ordered)
    now = seen(folder)
    assert now.stock.tolist() == [300, 0, 0, 50]
    assert (now.arrivals.doses[0, 1], now.arrivals.days[0, 1]) == (200, 5)
    assert now.room == pytest.approx([1200, 2300 + 50])
    assert now.center_ready.tolist() == [np.inf, 1]
    assert now.money_left == pytest.approx(1e5 - 4000 * 12 - 1000)
    assert seen(folder, spent=60_000).money_left == pytest.approx(40_000 - 550 * 2)


@pytest.mark.parametrize("policy", ["pro-rata", "myopic", "myopic-fair", "proactive"])
def test_a_fixed_order_holds_and_the_rest_is_planned_around_it(order_only, policy):
    made = plan(towns(), policy, fix={"a": 120})
    assert made.orders["doses"].tolist() == [120, 1880]
    assert made.orders["pro_rata_doses"].tolist() == [500, 1500]
    assert made.info["cost_of_fixing"]["amount"] > 0  # A is where cases are rising
    assert any("Fixing the order for A is expected to cost" in line for line in made.findings)
    assert made.info["conflicts"] == []


def large_towns(times=1):
    """Cases are rising in A alone. At this size, the solver's rounding comes to whole doses."""
    rising, falling = np.array([[50, 60, 80, 110, 150], [900, 700, 500, 400, 300]]) * 1000 * times
    return towns(
        regions=f"region,population\nA,{2e7 * times}\nB,{6e7 * times}\nC,{6e7 * times}\n",
        cases=dated("date,region,cases", {"A": rising, "B": falling, "C": falling // 2}, -3),
        supply=dated("date,supplier,doses", {"maker": [2_000_000 * times] * 8}),
    )


def test_no_sliver_is_moved_to_a_region_whose_order_is_fixed(order_only):
    made = plan(large_towns(times=20), "proactive", fix={"C": 30_000_000})
    assert made.orders["doses"].tolist() == [10_000_000, 0, 30_000_000]


def test_a_floor_holds_however_little_it_asks_for(order_only):
    """It is a thousandth of the 857,143 doses that B and C each get by population."""
    made = plan(large_towns(), "proactive", settings={"planning.equity_floor": 0.001})
    assert made.orders["doses"].tolist()[1:] == pytest.approx([857, 857], abs=3)


@pytest.mark.parametrize("fix", [{}, {"C": 3}])
def test_a_region_gets_a_real_shipment_or_none_and_the_page_says_which(order_only, fix):
    made = plan(large_towns(), "proactive", fix=fix)
    assert made.orders["doses"].tolist() == ([1_999_997, 0, 3] if fix else [2_000_000, 0, 0])
    assert not made.tables["later"]["doses"].between(1, 100).any()
    left_out = "1 region: B" if fix else "2 regions: B, C"
    assert f"This order has no doses for {left_out}." in made.findings


def test_limits_that_give_way_to_a_fixed_order_are_named():
    made = plan(
        towns(), "proactive", fix={"A": 1650}, settings=LIMITS | {"planning.equity_floor": 0.5}
    )
    assert made.orders["doses"].tolist() == [1500, 300]
    capacity, change, floor = made.info["conflicts"]
    assert "1,650 doses for A gave way to its capacity and demand, and is 1,500" in capacity
    assert "max_change gave way in A, B to the fixed orders" in change
    assert "equity_floor gave way in B" in floor


class Greedy:
    def decide(self, observation):
        return 1e6 * np.arange(1, len(observation.regions) + 1)


@settings(max_examples=15, phases=[Phase.generate])
@given(
    st.sampled_from([Greedy(), "incidence", "myopic", "proactive"]),
    st.sampled_from([None, 7, 450]),
    st.sampled_from([None, 41_000, 55_000]),
    st.sampled_from([0.05, 0.1, 1]),
    st.sampled_from([0, 0.2]),
)
def test_orders_never_exceed_supply_money_capacity_or_demand(
    order_only, policy, size, budget, willing, reserve
):
    regions = f"region,population,capacity,willing\nA,10000,900,1\nB,30000,2500,{willing}\n"
    doses = dated("date,region,doses", {"A": [500, 500], "B": [700, 700]})
    folder = towns(
        regions=regions, vaccinations=doses, stock="region,doses\nA,250\n", groups=GROUPS
    )
    options = {"logistics": {"pack_size": size, "reserve": reserve}, "budget": budget}
    made = plan(folder, policy, settings=options | {"costs.dose": 10})
    doses = made.orders["doses"]
    assert doses.sum() <= min(2000 * (1 - reserve), (budget or np.inf) / 10 - 4000)
    assert (doses <= [900 - 250, min(2500, 30000 * willing - 1400)]).all()
    assert not (doses % (size or 1)).any()
    for split in "subregions", "sites", "groups":
        assert made.tables[split].groupby("region")["doses"].sum().tolist() == doses.tolist()


def test_the_gain_and_the_record_follow_the_objective(monkeypatch):
    """The interval is left as the futures give it, so that its lower end is a real future's."""
    unwidened = {"amount": (1, 1), "share": (1, 1)}
    monkeypatch.setattr("foredose.experiments.plan.gain.WIDENING", unwidened)
    synthetic(3, 0, 6, 1).write(Path.cwd())
    Path("groups.csv").write_text(GROUPS)
    options = {"disease.fatality_ratio": None, "planning.objective": "deaths"}
    options["follow_up_periods"] = 0  # `evaluate` needs cases for it, and `plan` does not
    made = plan(".", "proactive", as_of=day(0), settings=options)
    by_group = made.tables["groups"].groupby("group")["doses"].sum()
    assert by_group["old"] > by_group["young"]
    assert 0 < made.info["gain"]["share_low"] < made.info["gain"]["share_high"]
    gain, from_groups, record = made.findings[-3:]
    assert "fewer deaths" in gain
    assert "fewer deaths" in record
    assert "of that gain comes from which groups get the doses" in from_groups
    assert "Who is to get them" in (made.save("out") / "report.html").read_text()
    first = made.tables["record"].iloc[0]
    scenario = foredose.load(".", options).region_level()
    rows = foredose.evaluate(scenario, "proactive@naive", starts=first["start"]).tables["windows"]
    assert first["gain"] == pytest.approx(1 - rows["deaths"][1] / rows["deaths"][0])


class Idle:
    def decide(self, observation):
        return np.zeros(len(observation.regions))


def test_a_losing_record_comes_first_and_no_record_is_said():
    synthetic(3, 0, 6, 1).write(Path.cwd())
    assert plan(".", Idle()).findings[0].startswith("On your own past, Idle did not beat pro-rata")
    assert "incidence is untested on your data" in plan(towns(), "incidence").findings[-1]


def test_before_the_start_and_near_the_end():
    folder = towns(cases=daily([]))
    assert plan(folder, as_of=day(0, -3)).info["as_of"] == str(START)
    late = plan(folder, "proactive", settings={"periods": 3})
    assert late.orders["doses"].tolist() == [500, 1500]
    assert "No dose ordered now can protect anyone" in late.findings[1]
    assert "Later periods" not in late.report()


@pytest.mark.parametrize(
    ("options", "tables", "message"),
    [
        ({"policy": "oracle"}, {}, "'oracle' needs the future"),
        ({"policy": "historical"}, {}, "places no orders"),
        ({"forecaster": "noisy-truth"}, {}, "'noisy-truth' needs the future"),
        ({"as_of": day(8)}, {}, "nothing to order"),
        ({"as_of": day(-2)}, {}, "too early"),
        ({"as_of": day(6)}, {}, "too long before"),
        ({"as_of": "March"}, {}, "not a date"),
        ({"set_aside": 15}, {}, "from 0 to 14"),
        ({"spent": 5}, {}, "there is no budget"),
        ({"settings": {"what_if.supply": 2}}, {}, "what_if.supply cannot act"),
        ({"fix": {"C": 5}}, {}, "unknown region 'C'"),
        ({"fix": {"A": -5}}, {}, "not a number of 0 or more"),
        ({"fix": {"A": 1000, "B": 1001}}, {}, "the supply allows 2,000"),
        ({}, {"stock": "region,doses\nC,5\n"}, "stock.csv, row 2, column region: unknown region"),
        ({}, {"stock": "doses,region\n5,\n"}, "row 2: the row does not say where"),
        ({}, {"stock": "region,site,doses\nA,B,5\n"}, "do not lie within one another"),
        ({}, {"stock": "region,doses\nA,-5\n"}, "row 2, column doses"),
        ({}, {"ordered": f"date,region,doses\n{day(2, 1)},A,5\n"}, "row 2.*after the review"),
    ],
)
def test_refusals(options, tables, message):
    with pytest.raises(InputError, match=message):
        plan(towns(**tables), **options)


def test_files_that_end_today_can_be_planned_but_not_run():
    folder = towns(cases=daily([]))
    assert f"can be planned as of {day(2)}, but not run" in cli("check", folder)
    assert "use `foredose plan`" in cli("run", folder, code=2)
    (folder / "stock.csv").write_text("region,doses\nC,5\n")
    assert "unknown region 'C'" in cli("check", folder, code=2)


def test_another_file_called_stock_stops_no_run():
    scenario = foredose.load(write_tiny("old", stock="item,price\nsyringe,1\n"))
    assert any(str(note).startswith("stock.csv: not used") for note in scenario.notes)


def test_names_stay_text_and_output_is_kept():
    name = "=1+<b>"
    folder = towns(
        regions=TOWNS.replace("A,", f"{name},"), cases=daily([]).replace("A,", f"{name},")
    )
    options = ["plan", folder, "--policy", "incidence", "--forecaster", "naive", "--out", "out"]
    cli(*options, "--as-of", day(1))
    cell = openpyxl.load_workbook("out/orders.xlsx")["orders"]["A2"]
    assert (cell.value, cell.data_type) == (name, "s")
    page = Path("out/report.html").read_text()
    assert 'class="map"' in page
    assert name not in page
    assert "--force" in cli(*options, code=2)
    shutil.copy("out/ordered.csv", folder)
    cli(*options, "--force", "--fix", f"{name}=7")
    assert Path("out/orders.csv").read_text().splitlines()[1] == f"'{name},7,500"


def test_the_manuals_two_reviews(no_record):
    section = (ROOT / "docs/plan.md").read_text().split("## Two reviews")[1].split("\n## ")[0]
    script = "".join(re.findall(r"```(?:console|sh)\n(.*?)```", section, re.S))
    for file, text, line in re.findall(r"cat > (\S+) <<END\n(.*?)END\n|([^\n]+)\n", script, re.S):
        if file:
            Path(file).write_text(text)
        elif line.startswith("cp "):
            shutil.copy(*line.split()[1:])
        else:
            printed = cli(*shlex.split(line)[1:])
    first, second = (pd.read_csv(f"{name}/orders.csv", index_col=0) for name in ("first", "second"))
    assert second.at["South", "doses"] == 40_000
    assert "{:,} doses for North, {:,} for Centre and {:,}".format(*first["doses"]) in section
    assert re.search(r"```text\n(.*?)\n```", section)[1] in " ".join(printed.split())
    assert "Warning" not in printed
    assert not ((first["doses"] % 100).any() or (second["doses"] % 100).any())
    supply = pd.read_csv("mine/supply.csv").groupby("date")["doses"].sum()
    left = supply[: str(START + datetime.timedelta(14))].sum() - first["doses"].sum()
    assert second["doses"].sum() <= 0.9 * left
    assert f"Leave {left - second['doses'].sum():,} at the suppliers" in printed
    assert "measured from the order of 2030-01-06" in printed
    assert "Fixing the order for South" in printed
