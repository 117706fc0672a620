"""`plan` with products: the books of each, second doses, packs, lots and expiry."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import foredose
from foredose.pages.background import input_warnings
from foredose.policy.rules import ProRata
from foredose.scenarios.present import load_present
from foredose.sim.lots import AT_SUPPLIER, IN_STOCK
from foredose.sim.review.books import real_review
from foredose.sim.truth import Truth
from foredose.sim.world import World
from helpers import dated, day
from planning import plan, towns

PRODUCTS = (
    "product,doses_per_course,efficacy,first_dose_efficacy,interval_days,longest_interval_days,"
    "pack_size,shelf_life_days\nAlder,2,0.9,0.6,28,56,{pack},{life}\nBirch,1,0.7,,,,{pack2},\n"
)
SUPPLY = "date,supplier,doses,product\n" + "".join(
    f"{day(period)},Depot,{doses},{name}\n"
    for period in range(8)
    for name, doses in (("Alder", 1200), ("Birch", 400))
)
ORDERED = "date,region,product,doses\n" + "".join(
    f"{day(period)},{region},{name},{doses}\n"
    for period in range(2)
    for region, name, doses in (("A", "Alder", 300), ("B", "Alder", 900), ("B", "Birch", 400))
)
GIVEN = "date,region,product,doses,second_doses\n" + "".join(
    f"{day(period, 13)},{region},{name},{doses},0\n"
    for period in range(2)
    for region, name, doses in (("A", "Alder", 300), ("B", "Alder", 800), ("B", "Birch", 400))
)
STOCK = "region,product,doses,second_doses\nA,Alder,0,\nB,Alder,200,\nB,Birch,0,\n"


def campaign(options=None, pack="", pack2="", life="", **tables):
    """Two periods in. A gave 600 first doses of Alder; B gave 1,600, and has 200 left."""
    usual = {"supply": SUPPLY, "ordered": ORDERED, "vaccinations": GIVEN, "stock": STOCK}
    products = PRODUCTS.format(pack=pack, pack2=pack2, life=life)
    tables = {name: text for name, text in (usual | tables).items() if text}
    return towns(options=options, products=products, **tables)


def rows(table):
    return table.to_numpy().tolist()


def warnings(made):
    return " ".join(input_warnings(made.info))


def test_second_doses_come_first_and_the_rest_goes_by_population():
    made = plan(campaign())
    # The first period's 300 and 800 are due. That leaves 100 of Alder and 400 of Birch.
    order = made.tables["products"].set_index(["region", "product"])
    assert order["second_doses"].to_dict() == {
        ("A", "Alder"): 300,
        ("A", "Birch"): 0,
        ("B", "Alder"): 800,
        ("B", "Birch"): 0,
    }
    assert order.groupby("product")["first_doses"].sum().tolist() == [100, 400]
    assert rows(made.orders) == [["A", 425, 425, 125, 300], ["B", 1175, 1175, 375, 800]]
    assert rows(made.tables["due"]) == [
        ["A", "Alder", 600, 300, 0, 0, 300, 300],
        ["B", "Alder", 1600, 800, 0, 0, 800, 800],
    ]
    assert rows(made.tables["balance"][["region", "product", "ordered", "in_stock", "given"]]) == [
        ["A", "Alder", 600, 0, 600],
        ["A", "Birch", 0, 0, 0],
        ["B", "Alder", 1800, 200, 1600],
        ["B", "Birch", 800, 0, 800],
    ]
    assert not made.tables["balance"]["unaccounted"].any()
    assert "500 first doses and 1,100 second" in made.findings[0]


def test_stock_of_no_stated_purpose_is_kept_for_second_doses():
    made = plan(campaign(stock="region,product,doses\nA,Alder,0\nB,Alder,200\nB,Birch,0\n"))
    assert made.orders["second_doses"].tolist() == [300, 600]
    assert any("200 doses in stock are taken to be kept" in x for x in made.info["assumptions"])
    stated = plan(campaign(stock=STOCK.replace("200,", "200,150")))
    assert stated.orders["second_doses"].tolist() == [300, 650]


def test_the_other_rules_are_options_and_targeting_is_not_credited_with_them():
    made = plan(campaign(), "hedged")
    options = made.tables["options"].set_index("option")
    stretched = plan(campaign({"planning": {"second_doses": "stretch"}}))
    assert stretched.orders["second_doses"].sum() == 0
    back = stretched.tables["options"].set_index("option")["gain"]["pro-rata, release"]
    gain = options["gain"]["pro-rata, stretch"]
    assert gain > 0.001 and (1 - gain) * (1 - back) == pytest.approx(1, abs=1e-3)
    assert options["moved"]["pro-rata, stretch"] < 0.01
    assert any("with the rule 'stretch'" in one and "no targeting" in one for one in made.findings)


@pytest.mark.parametrize("policy", ["pro-rata", "myopic", "hedged"])
def test_a_warehouse_can_pick_the_workbook(order_only, policy):
    lots = f"{day(2)},Depot,500,Alder,{day(3, 5)}\n{day(2)},Depot,700,Alder,{day(9)}\n"
    supply = SUPPLY.replace("product\n", "product,expires\n")
    supply = supply.replace(f"{day(2)},Depot,1200,Alder\n", lots)
    made = plan(campaign(pack=100, pack2=25, supply=supply), policy)
    book = openpyxl.load_workbook(made.save("out") / "orders.xlsx")
    sheets = {x.title: pd.DataFrame(list(x.values)[1:], columns=next(x.values)) for x in book}
    order = sheets["products"].set_index(["region", "product"])
    assert (order["packs"] * order["pack_size"] == order["doses"]).all()
    assert not (order[["first_doses", "second_doses"]].T % order["pack_size"]).to_numpy().any()
    for name in "picks", "sites", "subregions":
        doses = sheets[name].groupby(["region", "product"])["doses"].sum()
        assert doses.to_dict() == order["doses"].to_dict()
    assert order["doses"].groupby("region").sum().tolist() == sheets["orders"]["doses"].tolist()
    picked = sheets["picks"].groupby("expires")["doses"].sum()
    assert picked[str(day(3, 5))] == 500 and picked[str(day(9))] <= 700
    assert rows(sheets["expiring"]) == [
        [str(day(3, 5)), "Alder", None, "Depot: Alder", "at the supplier", 500]
    ]
    assert "Lots about to expire" in Path("out/report.html").read_text()


@pytest.mark.parametrize("days_late", [0, 5])
def test_doses_expire_at_the_supplier_and_in_stock_whenever_the_review_is(order_only, days_late):
    """Alder lasts 20 days. 300 of the first period's were never ordered, and B has 200 left."""
    ordered = ORDERED.replace(f"{day(0)},A,Alder,300\n", "")
    given = GIVEN.replace(f"{day(0, 13)},A,Alder,300", f"{day(0, 13)},A,Alder,0")
    ordered = ordered.replace(f"{day(1)},", f"{day(1, 7)},")
    made = plan(campaign(life=20, ordered=ordered, vaccinations=given), as_of=day(2, days_late))
    assert made.info["balance"]["wasted"] == 300
    assert made.info["balance"]["at_suppliers"] == 1600
    assert "300 at the suppliers" in warnings(made)
    soon = made.tables["expiring"]
    assert rows(soon[["expires", "where", "doses"]]) == [
        [str(day(1, 19)), "in stock", 200],
        [str(day(2, 19)), "at the supplier", 1200],
    ]


def test_second_doses_given_before_the_model_allows_are_not_ordered_again():
    given = GIVEN.replace(f"{day(1, 13)},A,Alder,300,0", f"{day(1, 13)},A,Alder,100,200")
    made = plan(campaign(vaccinations=given))
    assert rows(made.tables["due"])[0] == ["A", "Alder", 200, 100, 0, 0, 100, 100]
    assert made.orders["second_doses"][0] == 100
    assert made.tables["given"]["second_doses"][0] == 100


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"stock": "region,doses\nB,200\n"}, r"stock.csv, row 2.*not named.*Alder"),
        ({"stock": "region,product,doses\nB,Aldr,200\n"}, r"row 2.*unknown product 'Aldr'"),
        ({"stock": "supplier,doses\nDepot,0\n"}, r"row 2.*not named"),
        ({"stock": "supplier,product,doses\nDepot: Birch,Alder,0\n"}, "does not supply Alder"),
        ({"stock": STOCK.replace("200,", "200,300")}, "row 3.*more second doses than doses"),
        ({"stock": STOCK.replace("Birch,0,", "Birch,9,9")}, "row 4.*Birch takes one dose"),
        ({"ordered": f"date,region,doses\n{day(0)},A,5\n"}, r"ordered.csv, row 2.*not named"),
        ({"ordered": ORDERED.replace(f"{day(1)},B,Birch,400\n", "")}, "of Birch.*order seems"),
    ],
)
def test_unsound_books_are_refused(tables, message):
    with pytest.raises(foredose.InputError, match=message):
        plan(campaign(**tables))


def test_a_supplier_of_several_products_is_counted_by_product():
    stock = "supplier,region,product,doses\nDepot,,Birch,0\n,B,Alder,200\n,B,Total,200\n"
    made = plan(campaign(stock=stock, ordered=ORDERED.replace("Birch,400", "Birch,300")))
    assert made.info["balance"]["at_suppliers"] == 1600
    assert made.info["balance"]["in_stock"] == 200


def test_what_the_vaccinations_leave_open_is_said():
    plain = dated("date,region,doses", {"A": [300, 300], "B": [1200, 1200]}, 0)
    said = warnings(plan(campaign(vaccinations=plain)))
    assert "name no product" in said and "no second doses are on record" in said
    assert "name no product" not in warnings(plan(campaign()))


def test_a_fixed_order_is_of_first_doses():
    made = plan(campaign(), "hedged", fix={"A": 50})
    assert made.orders["first_doses"][0] == pytest.approx(50, abs=1)
    assert not made.info["conflicts"]


@pytest.mark.parametrize("policy", ["incidence", "proactive"])
def test_products_combine_with_groups_sites_centers_and_limits(order_only, policy):
    options = {
        "budget": 60_000,
        "costs": {"dose": 10},
        "centers": {"capacity": 500, "opening_cost": 100},
        "logistics": {"lead_days": {"supplier": 5}, "max_change": 0.3, "reserve": 0.1},
    }
    folder = campaign(
        options,
        pack=20,
        pack2=10,
        life=60,
        groups="group,share,fatality_ratio\nyoung,0.7,0.001\nold,0.3,0.05\n",
        subregions="subregion,region,population\na,A,10000\nb1,B,20000\nb2,B,10000\n",
    )
    made = plan(folder, policy)
    orders, tables = made.orders.set_index("region"), made.tables
    assert 0 < orders["doses"].sum() <= 1600 and orders["second_doses"].sum() > 0
    for table, column in ("sites", "doses"), ("picks", "doses"), ("groups", "first_doses"):
        doses = tables[table].groupby("region")["doses"].sum()
        assert doses.reindex(orders.index, fill_value=0).tolist() == orders[column].tolist()
    given = tables["given"]
    assert (given["first_doses"] + given["second_doses"] == given["doses"]).all()
    made.save("out")

    Path(folder, "ordered.csv").write_text(Path("out/ordered.csv").read_text())
    again = plan(folder, policy, as_of=day(2, 1))
    assert again.info["balance"]["on_the_way"] == pytest.approx(orders["doses"].sum())
    assert again.orders["doses"].sum() <= 1600 - orders["doses"].sum()


def write_books(folder, world):
    """The tables that a department would have kept of a simulated campaign so far."""
    ledger, lots, names = world.ledger, world.lots, list(world.truth.rules.products)
    given = [
        (day(period, 13), region, name, *(x[period, at, kind] for x in doses))
        for doses in [(ledger.first_doses, ledger.second_doses)]
        for period in range(world.period)
        for at, region in enumerate("AB")
        for kind, name in enumerate(names)
    ]
    columns = ["date", "region", "product", "doses", "second_doses"]
    pd.DataFrame(given, columns=columns).to_csv(folder / "vaccinations.csv", index=False)
    lots = lots.rows(lots.stage != AT_SUPPLIER)
    stock = pd.DataFrame(
        {
            "region": np.array([*"ABAB"])[lots.outlet],
            "product": np.array(names)[lots.product],
            "doses": lots.doses,
            "second_doses": lots.doses * lots.for_seconds,
            "arrives": [day(0, int(x)) for x in lots.usable],
            "expires": [day(0, int(x) - 1) if x < np.inf else None for x in lots.expires],
        }
    )
    stock.loc[lots.stage == IN_STOCK, "arrives"] = None
    none = pd.MultiIndex.from_product([[*"AB"], names, [0]], names=stock.columns[:3])
    pd.concat([stock, none.to_frame()]).to_csv(folder / "stock.csv", index=False)


@pytest.mark.parametrize(
    ("rule", "lead", "packs", "life"),
    [("release", 0, ("", ""), ""), ("hold", 14, (50, 30), 70), ("stretch", 28, (50, ""), 56)],
)
def test_plan_orders_what_a_simulated_campaign_ordered(order_only, rule, lead, packs, life):
    cases = dated("date,region,cases", {"A": [80] * 11, "B": [400] * 11}, -3)
    options = {
        "planning": {"second_doses": rule},
        "logistics": {"lead_days": {"supplier": lead}, "wastage": 0.05, "pack_size": 1},
    }
    empty = {"ordered": "", "vaccinations": "", "stock": ""}
    folder = Path(campaign(options, *packs, life, cases=cases, **empty))
    world = World(Truth.of(foredose.load(folder)))
    for period in range(6):
        if period:
            write_books(folder, world)
        review = real_review(load_present(folder, {}, day(period)))
        seen = world.observe()
        assert review.books.owed.people == pytest.approx(seen.products.owed.people, abs=1e-3)
        assert review.balance.unaccounted == pytest.approx(0, abs=1e-3)
        made = foredose.plan(folder, "pro-rata", as_of=day(period), forecaster="naive")
        placed = world.step(ProRata().decide(seen))
        seconds = sum(x.to_outlets.sum() for x in placed.consignments if x.for_seconds)
        assert made.orders["doses"].tolist() == placed.ordered.round().tolist()
        assert made.orders["second_doses"].sum() == round(seconds)
        made.tables["ordered"].to_csv(folder / "ordered.csv", index=False)
