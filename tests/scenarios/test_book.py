"""A scenario that is one workbook."""

import datetime
import io
import shutil
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import foredose
from foredose.cli.commands.check import check
from foredose.cli.commands.new import new
from foredose.cli.commands.plan import plan
from foredose.scenarios.notes import InputError
from foredose.scenarios.present import load_present
from foredose.scenarios.sources.starter import write_starter
from foredose.scenarios.sources.template import template, unpacked

REVIEW = datetime.date(2030, 1, 6)


@pytest.fixture(scope="module")
def content():
    return template()


@pytest.fixture
def book(content):
    return openpyxl.load_workbook(io.BytesIO(content))


@pytest.fixture
def save(book, tmp_path):
    def saved(name="x.xlsx"):
        book.save(tmp_path / name)
        return tmp_path / name

    return saved


def put(book, name, value):
    """Fill in a setting's row, or add one, and return its number."""
    sheet = book["settings"]
    row = next((cell.row for cell in sheet["A"] if cell.value == name), sheet.max_row + 1)
    sheet.cell(row, 1).value, sheet.cell(row, 2).value = name, value
    return row


def refusal(path, read=foredose.load):
    with pytest.raises(InputError) as error:
        read(path)
    return str(error.value)


def assert_same_data(one, other):
    assert one.tables.keys() == other.tables.keys()
    assert np.array_equal(one.records.cases, other.records.cases)
    assert np.array_equal(one.records.supply, other.records.supply)
    pd.testing.assert_frame_equal(one.tables["regions"].rows, other.tables["regions"].rows)


def test_the_template_is_the_starter_and_is_never_replaced(tmp_path):
    write_starter(tmp_path)
    new(tmp_path / "x", xlsx=True)
    one, other = foredose.load(tmp_path / "x.xlsx"), foredose.load(tmp_path)
    assert_same_data(one, other)
    assert one.settings.model_copy(update={"tables": {}}) == other.settings
    assert [note.cause for note in one.notes] == [note.cause for note in other.notes]
    (tmp_path / "x.xlsx").write_text("mine")
    for force in False, True:
        with pytest.raises(InputError, match="never replaced"):
            new(tmp_path / "x.xlsx", xlsx=True, force=force)
    assert (tmp_path / "x.xlsx").read_text() == "mine"


def test_it_survives_a_spreadsheet_and_its_user(book, save):
    before = foredose.load(save())
    typed = {
        "start": "6 Jan 2030",
        "name": 2030,
        "periods": "10",
        "budget": "$1,500,000",
        "logistics.wastage": "0,05",
        "planning.equity_floor": "40%",
        "planning.objective": "Infections",
        "synthetic": "Yes",
        "notes": "One.\nTwo.",
        " Costs.Dose ": "=2+5",
        "tables.cases.where.region": "[\u201cNorth\u201d, \u201cCentre\u201d, \u201cSouth\u201d]",
    }
    for name, value in typed.items():
        put(book, name, value)
    book["settings"].insert_cols(1)
    book["settings"].insert_rows(1)
    book["settings"]["A1"] = "Our settings"
    for cell in book["cases"]["C"][1:]:
        cell.value = str(cell.value)
    book["regions"]["F1"], book["regions"]["F2"] = "Remarks", "ask Ann"
    book["regions"].title, book["settings"].title = "REGIONS ", " Settings"
    book.copy_worksheet(book["cases"]).title = "cases (2)"
    with zipfile.ZipFile(save("unsaved.xlsx")) as old, zipfile.ZipFile(save(), "w") as saved:
        for name in old.namelist():  # as a spreadsheet does, add the formula's result
            part = old.read(name).replace(b"<v/>", b"<v></v>").replace(b"<v />", b"<v></v>")
            saved.writestr(name, part.replace(b"<v></v>", b"<v>7</v>"))
    after = foredose.load(saved.filename)
    assert_same_data(before, after)
    got = after.settings
    assert (got.start, got.name, got.periods, got.budget) == (REVIEW, "2030", 10, 1.5e6)
    assert (got.logistics.wastage, got.planning.equity_floor, got.costs.dose) == (0.05, 0.4, 7)
    assert (got.synthetic, got.notes) == (True, ("One.", "Two."))
    assert "x.xlsx: sheets not used: cases (2)." in map(str, after.notes)
    assert after.tables["cases"].digest == before.tables["cases"].digest
    assert after.tables["regions"].digest != before.tables["regions"].digest


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("periods", 2.5, "periods is 2.5, but"),
        ("budget", "1,500", "could mean thousands"),
        ("budget", "lots", "should be a number"),
        ("budget", "=1+1", "no saved result"),
        ("name", "#REF!", "its formula failed"),
        ("start", "01/06/2030", "could be its month"),
        ("synthetic", "perhaps", "yes or no"),
        ("planning.priority", "[80+", "should be written like"),
        ("planning.equity_flor", 1, "Did you mean 'planning.equity_floor'"),
        ("PERIODS", 4, "and periods in row"),
        ("planning.second_doses", "hold", "Add the sheet products"),
        ("tables.supply.cumulative", "TRUE", "has no meaning for supply"),
        ("tables.case.weeks", "iso", "tables.case"),
        (None, 3, "has no name"),
    ],
)
def test_a_wrong_setting_is_named_with_its_row(book, save, name, value, cause):
    for title in set(book.sheetnames) - {"settings", "regions", "cases", "supply"}:
        del book[title]
    row = put(book, name, value)
    message = refusal(save())
    assert message.startswith(f"x.xlsx, sheet settings, row {row}: ")
    assert cause in message


def test_a_wrong_cell_or_sheet_is_named(book, save):
    book["supply"]["C3"] = "many"
    assert refusal(save()).startswith("x.xlsx, sheet supply, row 3, column doses: ")
    put(book, "tables.vaccinations.cumulative", True)
    book["supply"].title = "suply"
    book["cases"].delete_rows(2, 10_000)
    assert [line.split(". ")[0] for line in refusal(save()).splitlines()] == [
        "x.xlsx, sheet cases: there are no rows to read",
        "x.xlsx: there is no sheet 'supply'",
        "x.xlsx, sheet vaccinations: there are no rows, so the settings of tables.vaccinations "
        "cannot act",
    ]
    del book["settings"]
    assert "there is no sheet 'settings'" in refusal(save())


def test_a_sheet_that_is_passed_over_gets_a_warning(book, save, tmp_path):
    (tmp_path / "ours.csv").write_text("date,supplier,doses\n2030-01-06,Depot,500\n")
    put(book, "tables.supply.file", "ours.csv")
    book["vaccinations"].append([REVIEW, "North", 5])
    book["vaccinations"].title = "vacinations"
    scenario = foredose.load(save())
    assert scenario.records.supply.sum() == 500
    warned = {note.file for note in scenario.notes if note.warning}
    assert warned >= {"x.xlsx, sheet supply", "x.xlsx, sheet vacinations"}


def test_optional_sheets_are_read_once_filled(book, save):
    for row in ["young", 0.7, 0.001], ["old", 0.3, 0.02]:
        book["groups"].append(row)
    book["products"].append(["Alder", 2, 0.9, 0.5, None, None, 21])
    put(book, "Products.Alder.Interval_Days", "28")
    put(book, "planning.priority", "old\nyoung")
    settings = foredose.load(save()).settings
    assert settings.products["Alder"].interval_days == 28
    assert settings.planning.priority == (("old",), ("young",))


def test_the_unpacked_folder_means_the_same(book, save, tmp_path):
    put(book, "budget", 5e7)
    path, folder = save("sites.xlsx"), tmp_path / "folder"
    folder.mkdir()
    shutil.copy(path, folder)
    for name, data in unpacked(path).items():
        (folder / name).write_bytes(data)
    one, other = foredose.load(path), foredose.load(folder)
    assert_same_data(one, other)
    assert (one.settings, one.digests) == (other.settings, other.digests)
    row = put(book, "budget", -1)
    assert refusal(save(), unpacked).startswith(f"x.xlsx, sheet settings, row {row}: budget is -1")


def test_the_guess_of_check_can_be_pasted(book, save):
    book["cases"]["A1"], book["cases"]["B1"] = "Report date", "Province"
    rows = [line.split("\t") for line in refusal(str(save()), check).splitlines() if "\t" in line]
    assert len(rows) == 2
    for name, value in rows:
        put(book, name, value)
    assert foredose.load(save()).tables["cases"].headings["region"] == "Province"


def test_plan_reads_the_sheets_and_no_file_beside_them(book, save, tmp_path, capsys):
    put(book, "periods", 2)
    put(book, "follow_up_periods", 0)
    book["stock"].append(["North", 700, REVIEW])
    plan(str(save()), as_of=str(REVIEW), policy="pro-rata", jobs=1, out=tmp_path / "plan")
    told = capsys.readouterr().out
    assert "into the sheet `ordered` of x.xlsx" in told
    assert "tables.ordered" not in told
    ordered = pd.read_csv(shutil.copy(tmp_path / "plan" / "ordered.csv", tmp_path))
    tables = load_present(save(), as_of=REVIEW).scenario.tables
    assert "ordered" not in tables
    assert tables["stock"].rows["doses"].tolist() == [700]
    for row, cells in enumerate([list(ordered), *ordered.to_numpy(object).tolist()], 1):
        for column, cell in enumerate(cells, 1):
            book["ordered"].cell(row, column, None if pd.isna(cell) else cell)
    tables = load_present(save(), as_of=REVIEW).scenario.tables
    assert tables["ordered"].rows["doses"].sum() == ordered["doses"].sum() > 0
