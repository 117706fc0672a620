"""What a plan assumes and adds around its order, on cases small enough to work by hand."""

import pytest

import foredose
from foredose.experiments.plan.record import past_windows
from foredose.pages.background import input_warnings
from foredose.scenarios.present import load_present
from helpers import dated, day, play
from planning import plan, seen, towns


def later_totals(made):
    return made.tables["later"].groupby("date")["doses"].sum().tolist()


def test_without_stock_an_order_is_on_the_way_until_its_lead_time_has_passed():
    ordered = f"date,region,doses\n{day(0)},A,700\n{day(1)},A,300\n{day(1)},B,900\n"
    now = seen(towns(ordered=ordered), **{"logistics.lead_days.supplier": 20})
    assert now.in_transit[:, :2].tolist() == [[0, 0], [300, 900]]
    assert now.outlook.queues.due[-1, :2] == pytest.approx([6 / 14, 6 / 14])


def test_earlier_orders_left_each_suppliers_reserve():
    supply = dated("date,supplier,doses,cost", {"cheap": ["1000,1"], "dear": ["1000,5"]}, first=1)
    folder = towns(supply=supply, ordered=f"date,region,doses\n{day(1)},B,1500\n")
    assert seen(folder, **{"logistics.reserve": 0.1}).at_suppliers == pytest.approx([100, 400])


@pytest.mark.parametrize(
    ("settings", "regions", "later"),
    [
        ({}, "A,10000,1500,1\nB,30000,2500,1", [2000] * 5),
        ({}, "A,10000,500,1\nB,30000,700,1", [1200] * 5),
        ({}, "A,10000,1500,0.05\nB,30000,2500,0.15", [2000, 1000, 0, 0, 0]),
        (
            {"budget": 9000, "costs.dose": 1},
            "A,10000,1500,1\nB,30000,2500,1",
            [2000, 1000, 0, 0, 0],
        ),
    ],
    ids=["supply", "capacity", "demand", "money"],
)
def test_later_orders_go_on_until_something_runs_out(settings, regions, later):
    folder = towns(regions=f"region,population,capacity,willing\n{regions}\n")
    assert later_totals(plan(folder, settings=settings)) == pytest.approx(later, abs=2)


def test_what_a_full_region_cannot_take_later_goes_to_the_other():
    """By population A would get 1,000 a period, but only 1,500 of its people are willing."""
    regions = "region,population,capacity,willing\nA,20000,5000,0.075\nB,20000,5000,1\n"
    later = plan(towns(regions=regions)).tables["later"]
    assert later["doses"].tolist()[:4] == pytest.approx([500, 1500, 0, 2000], abs=2)


def test_a_region_that_has_not_reported_yet_is_planned_for_as_in_a_run():
    cases = dated("date,region,cases", {"A": [50] * 11}, -3)
    cases += "".join(f"{day(period)},B,900\n" for period in range(2, 8))
    folder = towns(cases=cases)
    made = plan(folder, "incidence", as_of=day(0))
    assert any("no counts so far for B" in line for line in input_warnings(made.info))
    ordered = play(foredose.load(folder), "incidence")[0].ordered[0]
    assert made.orders["doses"].tolist() == pytest.approx(ordered, abs=1)


def test_the_whole_supply_can_be_fixed():
    assert plan(towns(), fix={"B": 2000}).orders["doses"].tolist() == [0, 2000]


def test_a_hub_is_listed_when_its_center_gets_doses_and_its_stock_is_sent_on():
    options = {"centers": {"capacity": 1000, "opening_periods": 0}}
    regions = "region,population,capacity\nA,10000,100\nB,30000,2500\n"
    ordered = f"date,region,doses,center\n{day(0)},A,,1\n"
    sites = plan(towns("open", options, regions=regions, ordered=ordered)).tables["sites"]
    assert sites.query("region == 'A'")["doses"].tolist() == [100, 400]
    sites = plan(towns(stock="region,site,doses\nB,hub,50\n")).tables["sites"]
    assert sites["from_hub_stock"].tolist() == [0, 50]


@pytest.mark.parametrize(("history", "starts"), [(16, [-8, -6]), (32, [-24, -18, -12, -6])])
def test_the_record_has_up_to_four_starts_a_quarter_of_a_campaign_apart(history, starts):
    cases = dated("date,region,cases", dict.fromkeys("AB", [50] * (history + 2)), -history)
    windows = past_windows(load_present(towns(cases=cases), {}, day(2)).scenario)
    assert [window.scenario.settings.start for window in windows] == list(map(day, starts))
