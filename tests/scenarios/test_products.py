"""The table of products, and the supply of each."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import foredose
from foredose.experiments.shared.windows import moved
from foredose.scenarios.present import load_present
from foredose.scenarios.products import Product, suppliers_named
from foredose.scenarios.reading.schema import TABLES
from helpers import ROOT, cli, dated, day, tiny, write_tiny

TWO_DOSES = ROOT / "tests/cases/two-doses"
HEADER = "product,doses_per_course,first_dose_efficacy,interval_days"
PRODUCTS = f"{HEADER}\nAlder,2,0.5,28\nBirch,1,,\n"
DEPOT = f"""date,supplier,product,doses,expires
{day(0)},Depot,Alder,300,{day(1, 6)}
{day(0)},Depot,alder,100,
{day(0, 3)},Depot,Alder,200,{day(1, 6)}
{day(0)},Depot,Birch,50,
{day(1)},Birch,,70,{day(1)}
"""


def refusal(overrides=None, **tables):
    with pytest.raises(foredose.InputError) as caught:
        tiny(overrides, **{"products": PRODUCTS, "supply": DEPOT} | tables)
    return str(caught.value)


def test_the_table_has_a_column_for_each_setting():
    assert list(TABLES["products"].optional) == list(Product.model_fields)


def test_the_stored_case():
    scenario = foredose.load(TWO_DOSES)
    records, products = scenario.records, scenario.settings.rules().products
    assert list(products) == ["Alder", "Birch"]
    assert products["Birch"] == Product(efficacy=0.65)
    assert (products["Alder"].longest_interval_days, products["Alder"].drop_out) == (84, 0)
    assert records.supply[0].tolist() == [143_000, 84_000]
    assert records.products.supplier_product.tolist() == [0, 1]
    assert records.products.first_mix.shape == (len(records.doses) + 1, 3, 2)
    assert not records.products.has_second_doses
    printed = cli("check", TWO_DOSES)
    assert "Alder: two doses 28 to 84 days apart, efficacy 55% and then 92%" in printed
    assert "Birch: one dose, efficacy 65%" in printed


def test_an_override_wins_over_toml_and_toml_over_the_table():
    folder = Path(shutil.copytree(TWO_DOSES, "mine"))
    with (folder / "scenario.toml").open("a") as file:
        file.write("[products.Birch]\nefficacy = 0.5\npack_size = 10\n")
    loaded = foredose.load(folder, {"products.Birch.efficacy": 0.4})
    changes = {"products.Alder.longest_interval_days": None, "periods": 5}
    for scenario in loaded.with_settings(changes), loaded.region_level().with_settings(changes):
        alder, birch = scenario.settings.products.values()
        assert birch == Product(efficacy=0.4, pack_size=10)
        assert (alder.efficacy, alder.longest_interval_days) == (0.92, None)
        assert scenario.records.products.batch_period.max() == 4


def test_products_in_toml_alone_and_one_need_not_be_named():
    section = {"doses_per_course": 2, "first_dose_efficacy": 0.5, "interval_days": 21}
    scenario = tiny(settings={"products": {"Only": section}})
    assert scenario.settings.products == {"Only": Product(**section)}
    assert scenario.records.supply.sum() == 1400
    assert scenario.records.products.supplier_product.tolist() == [0]


def test_a_new_length_of_course_is_counted_again():
    scenario = tiny(products=PRODUCTS, supply=DEPOT)
    assert scenario.records.products.first_mix[0, 0] == pytest.approx([300 / 350, 50 / 350])
    two = {"doses_per_course": 2, "first_dose_efficacy": 0.5, "interval_days": 21}
    changed = scenario.with_settings({"products": {"Birch": two}})
    assert changed.records.products.first_mix[0, 0] == pytest.approx([300 / 325, 25 / 325])


def test_suppliers_have_one_product_and_batches_one_expiry():
    records = tiny(products=PRODUCTS, supply=DEPOT).records
    known = records.products
    assert records.suppliers == ("Birch", "Depot: Alder", "Depot: Birch")
    assert known.supplier_product.tolist() == [1, 0, 1]
    assert records.supply[:2].tolist() == [[0, 600, 50], [70, 0, 0]]
    assert known.batch_period.tolist() == [0, 0, 0, 1]
    assert known.batch_supplier.tolist() == [1, 1, 2, 0]
    assert known.batch_share == pytest.approx([5 / 6, 1 / 6, 1, 1])
    np.testing.assert_array_equal(known.batch_expires, [21, np.nan, np.nan, 15])


def test_doses_taken_back_leave_whole_shares():
    supply = DEPOT + f"{day(0, 5)},Depot,Alder,-150,\n"
    records = tiny(products=PRODUCTS, supply=supply).records
    assert records.supply[0, 1] == 450
    assert records.products.batch_share.tolist() == [1, 1, 1]


def test_a_surprise_names_an_entry_or_a_whole_supplier():
    scenario = tiny({"surprises.supplier": "Depot"}, products=PRODUCTS, supply=DEPOT)
    suppliers = scenario.records.suppliers
    assert suppliers_named("Depot", suppliers) == [False, True, True]
    assert suppliers_named("Depot: Birch", suppliers) == [False, False, True]
    assert suppliers_named(None, suppliers) == [True] * 3
    assert suppliers_named("A", ["A", "A: north"]) == [True, False]
    assert "unknown supplier 'Dep'" in refusal({"surprises.supplier": "Dep"})


def test_expiry_moves_with_a_window_but_not_with_a_late_review_or_shifted_dates():
    cases = dated("date,region,cases", {"A": [100] * 9}, first=-2)
    folder = write_tiny("mine", products=PRODUCTS, supply=DEPOT, cases=cases)
    scenario = foredose.load(folder)
    assert moved(scenario, day(2), 0).records.products.batch_expires[0] == 21
    for source in folder, scenario:
        present = load_present(source, {"products.Birch.efficacy": 0.1}, as_of=day(1, 3)).scenario
        assert present.records.products.batch_expires[[0, -1]].tolist() == [18, 12]
        assert [one.efficacy for one in present.settings.products.values()] == [None, 0.1]
        with pytest.raises(foredose.InputError, match="unknown product 'Oak'"):
            load_present(source, {"products.Oak.efficacy": 0.1}, as_of=day(1))
    earlier = foredose.load(folder, {"tables.supply.shift_days": -14})
    assert earlier.records.products.batch_expires.tolist() == [15]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Alder,2,0.5,", "row 2, column interval_days: 'Alder' takes two doses"),
        ("Alder,2,,28", "row 2, column first_dose_efficacy: 'Alder' takes two doses"),
        ("Alder,1,,28", "row 2, column interval_days: 'Alder' takes one dose"),
        ("Alder,3,,", "row 2, column doses_per_course: it is 3, but it should be 1 or 2"),
        ("Alder,2,0.5,0", "row 2, column interval_days: it is 0, but it should be greater"),
        ("Alder,2,55,28", "row 2, column first_dose_efficacy: 55 is above 1"),
        ("Alder,1,,\nAlder,1,,", "row 3: duplicate of row 2"),
        ("Alder,1,,\nOak 1.5,1,,", "row 3, column product: 'Oak 1.5' has a dot"),
    ],
)
def test_a_wrong_row_is_refused(rows, message):
    assert f"products.csv, {message}" in refusal(products=f"{HEADER}\n{rows}\nBirch,1,,\n")


@pytest.mark.parametrize(
    ("setting", "value", "message"),
    [
        ("products.Aldr.efficacy", 0.5, "unknown product 'Aldr'. Did you mean 'Alder'?"),
        ("products.Alder.eficacy", 0.5, "Did you mean 'products.Alder.efficacy'?"),
        ("products.Alder.longest_interval_days", 21, "21 days, is under its 28"),
        ("products.Alder.interval_days", None, "products.Alder.interval_days: 'Alder' takes two"),
        ("products.Birch.drop_out", 0.1, "products.Birch.drop_out: 'Birch' takes one dose"),
        ("products.Birch.efficacy_against_death", 0.5, "no deaths are counted"),
        ("planning.risk", 0.5, "planning.risk is set, but with products"),
        ("planning.path_groups", 3, "planning.path_groups is set, but with products"),
    ],
)
def test_a_wrong_override_is_refused_at_loading_and_later(setting, value, message):
    assert message in refusal({setting: value})
    with pytest.raises(foredose.InputError) as caught:
        tiny(products=PRODUCTS, supply=DEPOT).with_settings({setting: value})
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("product", "", "row 2, column product: the product that 'Depot' supplies is not named"),
        ("product", "Aldr", "row 2, column product: unknown product 'Aldr'. Did you mean 'Alder'"),
        ("product,expires", f"Alder,{day(0, -1)}", "row 2, column expires: the doses expire"),
        ("product,doses_per_course", "Alder,2", "column doses_per_course: doses_per_course cannot"),
    ],
)
def test_a_wrong_supply_is_refused(columns, cells, message):
    supply = f"date,supplier,doses,{columns}\n{day(0)},Depot,10,{cells}\n"
    assert f"supply.csv, {message}" in refusal(supply=supply)


def test_settings_that_cannot_act_are_refused():
    assert "tables.supply.doses_per_course cannot" in refusal({"tables.supply.doses_per_course": 2})
    misspelt = {"products": {"Aldr": {"efficacy": 0.5}}}
    assert "neither listed nor supplied. Did you mean 'Alder'?" in refusal(settings=misspelt)
    with pytest.raises(foredose.InputError, match="The scenario has no products"):
        tiny({"products.Alder.efficacy": 0.5})
    with pytest.raises(foredose.InputError, match=r"products\.csv: the file is missing"):
        tiny({"tables.products.columns.product": "vaccine"})


@pytest.mark.parametrize("content", ["item,price\nGloves,3\n", "", "\x00\x01"])
def test_without_products_their_files_and_columns_are_not_used(content):
    stock = "region,doses,products\nA,5,x\n"
    supply = f"date,supplier,doses,product,expires\n{day(0)},Depot,10,Oak,soon\n"
    folder = write_tiny("mine", supply=supply, stock=stock, second_doses="x\n", deaths="x\n")
    (folder / "products.csv").write_text(content)
    scenario = foredose.load(folder)
    assert (scenario.settings.products, scenario.records.products) == ({}, None)
    assert set(scenario.tables) == {"regions", "cases", "supply", "stock"}
    said = "\n".join(map(str, scenario.notes))
    assert "products.csv: not used" in said
    assert "supply.csv: columns not used: product, expires" in said


def test_products_under_another_heading_bring_a_warning_until_they_are_mapped():
    products = 'vaccine,efficacy (%),Shelf life (months),pack_size\nAlder,65,6,"1,170"\n'
    (warning,) = (note for note in tiny(products=products).notes if note.warning)
    assert "tables.products.columns.product" in warning.remedy
    columns = {"product": "vaccine", "shelf_life_days": "Shelf life (months)"}
    scenario = tiny({"tables.products.columns": columns}, products=products)
    expected = Product(efficacy=0.65, shelf_life_days=180, pack_size=1170)
    assert scenario.settings.products == {"Alder": expected}


def test_the_books_may_name_products():
    stock = "region,doses,product\nA,5,Alder\n"
    ordered = f"date,region,doses,product\n{day(0)},A,5,Birch\n"
    tables = tiny(products=PRODUCTS, supply=DEPOT, stock=stock, ordered=ordered).tables
    assert [*tables["stock"].rows["product"], *tables["ordered"].rows["product"]] == [
        "Alder",
        "Birch",
    ]
