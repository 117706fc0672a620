"""Untidy books over several reviews: no dose is ordered twice, and none is dropped in silence."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foredose
from foredose import InputError
from foredose.pages.background import input_warnings
from helpers import ROOT, cli, dated, day
from planning import plan, seen, towns

CASES = ROOT / "tests/cases/orders"
GIVEN = dated("date,region,doses", {"A": [300, 300], "B": [900, 900]})
ORDERED = dated("date,region,doses", {"A": [500, 500], "B": [1500, 1500]})

pytestmark = pytest.mark.usefixtures("order_only")


def case(name, policy="pro-rata", **options):
    return foredose.plan(CASES / name, policy, settings={"follow_up_periods": 0}, **options)


def warnings(made):
    return "\n".join(input_warnings(made.info))


def in_stock(made):
    return made.tables["balance"].set_index("region")["in_stock"].to_dict()


@pytest.mark.parametrize(
    ("name", "options", "doses"),
    [
        ("ordered-total-row", {}, [4000, 4000, 4000]),
        ("stock-counted-on-two-days", {}, [1000, 2000, 4500]),
        ("stock-expired-lot", {}, [4000, 4000, 4000]),
        ("stock-history-summed", {}, [4000, 4000, 4000]),
        ("stock-hides-transit", {"policy": "incidence", "as_of": day(1)}, [0, 100_000]),
        ("supplier-stock-twice", {"as_of": day(0, 7)}, [0, 0]),
    ],
)
def test_the_right_order(name, options, doses):
    assert case(name, **options).orders["doses"].tolist() == doses


def test_a_day_late_releases_nothing_early():
    folder = shutil.copytree(CASES / "one-day-late", "late")
    for date in day(0, 1), day(1), day(2, 1):
        made = foredose.plan(folder, "pro-rata", as_of=date)
        assert made.orders["doses"].sum() == 100_000
        shutil.copy(made.save(str(date)) / "ordered.csv", folder)
    assert len(pd.read_csv("late/ordered.csv")) == 3 * 2


def test_an_order_after_the_review_is_refused_and_then_kept():
    with pytest.raises(InputError, match=r"row 4.*ordered twice\. Give --as-of 2030-01-22"):
        case("later-order-ignored")
    made = case("later-order-ignored", as_of="2030-01-22")
    assert made.orders["doses"].sum() == 0
    assert made.tables["ordered"]["doses"].tolist() == [50_000] * 4 + [0, 0]


def test_a_missing_order_is_refused():
    """Only the first order is on record, yet 2,400 doses were given and 1,600 are in stock."""
    ordered = dated("date,region,doses", {"A": [500], "B": [1500]})
    tables = {"ordered": ordered, "vaccinations": GIVEN, "stock": "region,doses\nA,400\nB,1200\n"}
    with pytest.raises(InputError, match=r"1,500 in B, 500 in A.*an order seems to be missing"):
        plan(towns(**tables))
    assert "the last order is of 2030-01-06" in warnings(plan(towns("blind", ordered=ordered)))


def test_more_doses_given_than_supplied_is_only_a_warning():
    """As in the US, where some doses came by other channels. No supply is left to order twice."""
    given = dated("date,region,doses", {"A": [900, 900], "B": [1500, 1500]})
    made = plan(towns(ordered=ORDERED, vaccinations=given))
    assert "more doses were given or counted than were ordered (800 in A)" in warnings(made)
    assert made.orders["doses"].sum() == 2000


def test_this_periods_order_is_missed_too():
    stock = f"region,doses,counted\nA,900,{day(2, 2)}\nB,2700,{day(2, 2)}\n"
    with pytest.raises(InputError, match="an order seems to be missing"):
        plan(towns(ordered=ORDERED, vaccinations=GIVEN, stock=stock), as_of=day(2, 2))


def test_later_orders_centers_and_infections_are_those_of_a_run():
    made = case("centers-budget", "pro-rata", as_of=day(0))
    run = foredose.compare(CASES / "centers-budget", "pro-rata").periods
    assert made.tables["later"]["doses"].tolist() == pytest.approx(run["ordered"][2:], abs=2)
    assert made.orders["doses"].sum() + made.tables["later"]["doses"].sum() == 699_800
    assert made.tables["given"]["doses"].tolist() == pytest.approx(run["doses"], abs=2)


class Knowing:
    """Forecasts the betas of the case's own epidemic."""

    def __init__(self, run):
        self.betas = run.pivot(index="period", columns="region", values="beta").to_numpy()

    def forecast(self, history, horizon):
        return self.betas[history.period :][:horizon]


@pytest.mark.parametrize("policy", ["incidence", "myopic", "proactive"])
def test_a_forecast_that_comes_true_gives_the_runs_gain(policy):
    folder = CASES / "myopic-groups-lead"
    knowing = Knowing(foredose.compare(folder, "none").periods)
    run = foredose.compare(folder, ["pro-rata", policy], forecaster=knowing)
    made = case(folder, policy, as_of=day(0), forecaster=knowing)
    fair, own = run.summary["deaths"]
    assert made.info["gain"]["amount"] == pytest.approx(fair - own, rel=1e-3)
    assert made.tables["forecast"]["infections"].sum() == pytest.approx(
        run.summary["infections"][1], rel=1e-3
    )


def test_groups_are_those_who_get_the_doses_once_they_arrive():
    groups = case("myopic-groups-lead", "myopic", as_of=day(0)).tables["groups"]
    assert groups.groupby("group")["doses"].sum().to_dict() == {"old": 100_000, "young": 0}


def test_who_gets_the_doses_on_hand_is_written_out():
    made = case("gain-from-unwritten-groups", "hedged", as_of=day(1))
    earlier = made.tables["groups"].groupby("group")["earlier_doses"].sum()
    assert earlier.sum() == pytest.approx(340_000, abs=2)
    assert earlier["old"] > 0.8 * 340_000
    assert made.info["gain_from_groups"] > 0.95 * made.info["gain"]["amount"]
    assert any("the 340,000 in stock or on the way included" in line for line in made.findings)
    assert made.orders["doses"].sum() == 10_000
    assert not made.tables["later"]["doses"].any()


@pytest.mark.parametrize(
    ("stock", "expected"),
    [
        ("region,doses\nA,400\nB,1200\nTotal,1600\n", {"A": 400, "B": 1200}),
        ("region,doses\nA,400\nB,1200\n,1600\n", {"A": 400, "B": 1200}),
        ("region,site,doses\nA,A,300\nA,hub,100\nA,,400\nB,,1200\n", {"A": 400, "B": 1200}),
        ("region,lot,doses\nA,x,150\nA,y,250\nB,z,1200\n", {"A": 400, "B": 1200}),
        ("region,doses\n", {"A": 400, "B": 1200}),  # 1,000 less 600, and 3,000 less 1,800
        ("region,doses\nA,350\n", {"A": 350, "B": 1200}),
        # A's 200 before the second order, plus its 500, less the 300 given since
        (f"region,doses,counted\nA,200,{day(0, 13)}\nB,1100,{day(2)}\n", {"A": 400, "B": 1100}),
    ],
)
def test_what_is_in_stock(stock, expected):
    made = plan(towns(stock=stock, ordered=ORDERED, vaccinations=GIVEN))
    assert in_stock(made) == expected
    gaps = {"A": 400 - expected["A"], "B": 1200 - expected["B"]}
    for region, gap in gaps.items():
        assert (f"on the way ({gap} in {region})" in warnings(made)) == (gap > 0)


def test_a_listed_delivery_is_not_added_to_its_order_nor_does_it_replace_a_count():
    stock = f"region,doses,arrives,counted\nA,200,,{day(1, 12)}\nA,500,{day(2, 6)},{day(1, 13)}\n"
    given = dated("date,region,doses", {"A": [0, 300], "B": [0, 1500]})
    folder = towns(stock=stock, ordered=ORDERED, vaccinations=given)
    made = plan(folder, settings={"logistics.lead_days.supplier": 17})
    assert made.tables["balance"].iloc[0].tolist() == ["A", 1000, 500, 200, 300, 0, 0]


def test_a_lot_that_expires_soon_is_given_first_and_never_after_its_date():
    """A gives 1,500 a period, so 750 in the week that is left of the first lot."""
    stock = f"region,doses,expires\nA,600,\nA,1000,{day(2, 6)}\n"
    folder = towns(stock=stock, supply=dated("date,supplier,doses", {"maker": [1600]}))
    given = plan(folder).tables["given"]
    assert given.query("region == 'A'")["doses"].tolist() == [750 + 600, 0, 0, 0, 0, 0]


def test_the_last_order_may_span_days_and_have_several_lines():
    ordered = (
        f"date,region,doses\n{day(0)},A,2000\n{day(1)},A,100\n{day(1)},A,300\n{day(1, 2)},B,1600\n"
    )
    assert seen(towns(ordered=ordered)).last_order.tolist() == [400, 1600]


def test_orders_beyond_the_release_come_off_the_next_deliveries():
    made = plan(towns(ordered=f"date,region,doses\n{day(0)},B,3000\n{day(1)},B,3500\n"))
    assert "500 doses were ordered before the supply table releases them" in warnings(made)
    later = made.tables["later"].groupby("date")["doses"].sum()
    assert [made.orders["doses"].sum(), *later[:2]] == [0, 1500, 2000]


def test_every_earlier_row_and_column_is_kept():
    ordered = (
        f"date,region,doses,Voucher\n{day(0)},a,500,=V1\n{day(0)},B,1500,V2\n{day(0)},Total,2000,\n"
        f"{day(1)},B,1000,V3\n{day(1)},B,1000,V3\n"
    )
    folder = towns(ordered=ordered)
    made = plan(folder)
    assert "row 6: the row repeats an earlier one" in warnings(made)
    shutil.copy(made.save("out") / "ordered.csv", folder)
    rows = pd.read_csv(folder / "ordered.csv").fillna("")
    assert rows["Voucher"].tolist() == ["'=V1", "V2", "", "V3", "V3", "", ""]
    assert rows["doses"].tolist() == [500, 1500, 2000, 1000, 1000, 500, 1500]
    assert plan(folder).orders["doses"].sum() == 0


def test_an_order_without_its_doses_is_refused_unless_it_is_a_centers():
    """Read as 0, its doses would be ordered again."""
    ordered = f"date,region,doses,center\n{day(0)},A,,1\n{day(0)},B,2000,\n{day(1)},B,n/a,\n"
    with pytest.raises(InputError, match="row 4, column doses: the value is missing") as error:
        plan(towns(ordered=ordered))
    assert "row 2" not in str(error.value)


def test_a_total_may_stand_in_the_column_of_dates():
    stock = f"counted,region,doses\n{day(2)},A,400\n{day(2)},B,1200\nGrand total,,1600\n"
    made = plan(towns(stock=stock, ordered=f"{ORDERED.strip()}\nTotal,,4000\n", vaccinations=GIVEN))
    assert made.tables["balance"]["ordered"].tolist() == [1000, 3000]
    assert in_stock(made) == {"A": 400, "B": 1200}
    assert "ordered.csv, row 6: the row is the total of others" in warnings(made)
    assert "stock.csv, row 4: the row is the total of others" in warnings(made)


def test_settings_for_the_old_record_are_said_not_to_fit_the_new():
    folder = towns(ordered="date,region,doses\n06/01/2030,B,2000\n20/01/2030,B,2000\n")
    words = "plan", folder, "--as-of", day(2), "--policy", "pro-rata"
    own = "--set", 'tables.ordered.date_format="%d/%m/%Y"'
    assert "remove [tables.ordered]" in cli(*words, *own, "--out", "own")
    assert "[tables.ordered]" not in cli(*words, "--out", "plain")


def test_the_terminal_and_the_page_show_the_balance():
    folder = towns(stock="region,doses\nA,400\nB,1000\n", ordered=ORDERED, vaccinations=GIVEN)
    printed = cli("plan", folder, "--as-of", day(2), "--policy", "pro-rata", "--out", "out")
    for text in printed, Path("out/report.html").read_text():
        assert (
            "6,000 doses released = 2,000 at the suppliers + 0 on the way + 1,400 in stock + 2,400 "
            "given + 0 wasted + 200 unaccounted for"
        ) in text
        assert "nor on the way (200 in B)" in text


@pytest.mark.parametrize("policy", ["myopic", "hedged"])
def test_no_us_state_gets_a_sliver(us_files, policy):
    cli("data", "us", "--from", us_files, "--out", "us")
    made = foredose.plan("us", policy, as_of="2021-04-18")
    for rows in made.orders, made.tables["later"]:
        assert not np.any((rows["doses"] > 0) & (rows["doses"] < 0.002 * rows["pro_rata_doses"]))
