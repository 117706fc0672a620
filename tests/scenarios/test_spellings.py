"""A file as people really save it gives the same scenario as a clean one."""

import datetime

import numpy as np
import pandas as pd
import pytest

import foredose
from foredose.scenarios.reading import values
from helpers import THREE_REGIONS, copy_of_three_regions, dated, tiny, write_tiny

TABLES = ("regions", "cases", "supply", "vaccinations")


def csv(encoding="utf-8", **options):
    return lambda table, path: table.to_csv(path, index=False, encoding=encoding, **options)


def changed(change, **options):
    return lambda table, path: csv(**options)(change(table), path)


def as_text(change):
    return lambda table, path: path.write_text(change(table.to_csv(index=False)))


def dates_as(pattern):
    return changed(
        lambda t: (
            t.assign(date=pd.to_datetime(t["date"]).dt.strftime(pattern)) if "date" in t else t
        )
    )


def grouped(mark, decimal):
    def spell(cell):
        if isinstance(cell, str):
            return cell
        return f"{cell:,}".replace(",", "|").replace(".", decimal).replace("|", mark)

    return lambda table: table.map(spell)


def workbook(table, path):
    path.unlink()
    if "date" in table:
        table = table.assign(date=pd.to_datetime(table["date"]))
    with pd.ExcelWriter(path.with_suffix(".xlsx")) as book:
        pd.DataFrame(["About this file"]).to_excel(book, sheet_name="Notes")
        table.to_excel(book, sheet_name="Data", index=False, startrow=2)


def tabs(table, path):
    path.unlink()
    table.to_csv(path.with_suffix(".tsv"), sep="\t", index=False)


WAYS = {
    "bom": csv("utf-8-sig"),
    "utf-16": csv("utf-16", sep="\t"),
    "utf-16 without a mark": csv("utf-16-le"),
    "windows line ends": csv(lineterminator="\r\n"),
    "old mac line ends": csv(lineterminator="\r"),
    "decimal commas": csv(sep=";", decimal=","),
    "thousands commas": changed(grouped(",", ".")),
    "thousands dots": changed(grouped(".", ","), sep=";"),
    "thousands spaces": changed(grouped("\u202f", ","), sep=";"),
    "percentages": changed(lambda t: t.map(lambda c: f"{c:.0%}" if isinstance(c, float) else c)),
    "shouting headers": changed(lambda t: t.rename(columns=lambda c: f" {c.upper()} ")),
    "title": as_text(lambda text: f"Weekly figures, by region\n\n{text}"),
    "footnote": as_text(lambda text: f"{text}\nSource: the ministry\n"),
    "empty rows": as_text(lambda text: text.replace("\n", "\n,,\n\n")),
    "unsorted": changed(lambda t: t.sample(frac=1, random_state=0) if "date" in t else t),
    "month first": dates_as("%m/%d/%Y"),
    "day first": dates_as("%d/%m/%y"),
    "dotted": dates_as("%d.%m.%Y"),
    "month names": dates_as("%B %d, %Y"),
    "with times": dates_as("%Y-%m-%dT00:00:00Z"),
    "xlsx": workbook,
    "tsv": tabs,
}


@pytest.mark.parametrize("way", WAYS)
def test_same_scenario(way, tmp_path, three_regions):
    folder = copy_of_three_regions(tmp_path / "saved")
    for name in TABLES:
        WAYS[way](pd.read_csv(THREE_REGIONS / f"{name}.csv"), folder / f"{name}.csv")
    found = foredose.load(folder)
    assert found.regions == three_regions.regions
    for part, names in (
        ("network", ["population", "willing", "site_capacity"]),
        ("records", ["cases", "doses", "supply"]),
    ):
        for name in names:
            np.testing.assert_allclose(
                *(getattr(getattr(s, part), name) for s in (found, three_regions))
            )


def test_a_windows_code_page_is_read_and_reported(tmp_path):
    folder = write_tiny(tmp_path, cases=dated("date,region,cases", {"Köln": [9] * 5}, -2))
    (folder / "regions.csv").write_bytes("region,population\nKöln,1000\n".encode("cp1252"))
    scenario = foredose.load(folder)
    assert scenario.regions == ("Köln",)
    assert "Windows-1252" in str(scenario.notes[0])


def test_identifiers_stay_text_and_match_without_their_zeros():
    scenario = tiny(
        regions="region,population\nNA,1000\n01001,1000\n",
        cases=dated("date,region,cases", {"NA": [1] * 5, "1001": [7] * 5}, -2),
    )
    assert scenario.regions == ("NA", "01001")
    assert scenario.records.cases[-1].tolist() == [1, 7]


def test_an_ambiguous_date_names_the_setting_that_settles_it():
    supply = "date,supplier,doses\n02/01/2030,maker,5\n"
    with pytest.raises(
        foredose.InputError, match=r"supply.csv, row 2, column date.*tables.supply.date_format"
    ):
        tiny(supply=supply)
    settled = tiny({"tables.supply.date_format": "%m/%d/%Y"}, supply=supply)
    assert settled.records.supply.ravel().tolist() == [0, 5, 0]


def test_an_ambiguous_number_names_the_setting_that_settles_it():
    supply = "date,supplier,doses\n2030-01-06,maker,1.400\n"
    with pytest.raises(foredose.InputError, match=r"tables.supply.decimal"):
        tiny(supply=supply)
    assert tiny({"tables.supply.decimal": ","}, supply=supply).records.supply.sum() == 1400


def test_a_published_file_is_used_unedited(tmp_path):
    source = {
        "file": "published.csv",
        "columns": {"date": "Day", "region": "Area code", "cases": "New"},
        "where": {"Age": "all"},
        "ignore_unknown": True,
    }
    rows = {"A,all": [30] * 5, "A,young": [10] * 5, "Nation,all": [99] * 5}
    folder = write_tiny(
        tmp_path,
        settings={"tables": {"cases": source}},
        published=dated("Day,Area code,Age,New", rows, -2),
    )
    assert foredose.load(folder).records.cases.ravel().tolist() == [30] * 5


@pytest.mark.parametrize("cell", ["1,2,3", "12,34", "1_000", "inf", "1.2.3", "five"])
def test_doubtful_numbers_are_refused(cell):
    with pytest.raises(ValueError):
        values.number(cell, ".")


def test_spreadsheet_day_numbers_and_incomplete_dates():
    assert values.date("44197", False, None) == datetime.date(2021, 1, 1)
    with pytest.raises(ValueError):
        values.date("March 2021", False, None)
