"""A made-up epidemic in three regions, to be written out in the shapes that agencies publish."""

import re
import tomllib

import pandas as pd
import tomli_w

import foredose
from helpers import cli

START = pd.Timestamp("2030-01-07")  # a Monday
PEOPLE = {"Ashby": 900_000, "Birch": 600_000, "Cedar": 500_000}
A_DAY = {  # cases a day in each week: four before the start, and eight from it
    "Ashby": [89, 94, 97, 99, 100, 95, 88, 80, 71, 61, 49, 38],
    "Birch": [41, 45, 48, 49, 50, 57, 64, 69, 73, 76, 79, 82],
    "Cedar": [40] * 12,
}
DAILY = pd.DataFrame(
    [
        (START + pd.Timedelta(days=day - 28), region, counts[day // 7])
        for day in range(84)
        for region, counts in A_DAY.items()
    ],
    columns=["date", "region", "cases"],
)
WEEKLY = DAILY[DAILY["date"].dt.day_of_week == 0].assign(cases=lambda rows: 7 * rows["cases"])
REGIONS = pd.DataFrame(PEOPLE.items(), columns=["region", "population"])
SUPPLY = pd.DataFrame(
    {"date": pd.date_range(START, periods=4, freq="14D"), "supplier": "Maker", "doses": 120_000}
)
# period of the campaign, region
RIGHT = [[7 * sum(days[week : week + 2]) for days in A_DAY.values()] for week in (4, 6, 8, 10)]


def totals(rows):
    return rows.assign(cases=rows.groupby("region")["cases"].cumsum())


def later(rows, days):
    return rows.assign(date=rows["date"] + pd.Timedelta(days=days))


def write(folder, settings=None, **tables):
    """The scenario, with some tables replaced: by a DataFrame, by text, or by None for no file."""
    base = {"format": 1, "name": "Made up", "start": START.date(), "periods": 4}
    (folder / "scenario.toml").write_text(tomli_w.dumps(base | (settings or {})))
    for name, rows in ({"regions": REGIONS, "cases": WEEKLY, "supply": SUPPLY} | tables).items():
        if rows is not None:
            text = rows if isinstance(rows, str) else rows.to_csv(index=False)
            (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def load(folder, sources=None, **tables):
    return foredose.load(write(folder, {"tables": sources or {}}, **tables))


def campaign(scenario):
    return scenario.records.cases[scenario.records.history :]


def warnings(scenario):
    return [str(note) for note in scenario.notes if note.warning]


def paste_advice(folder, code=2):
    """Do as `check` says. Returns what it printed, and the scenario that results."""
    printed = cli("check", folder, code=code)
    sections = re.search(r"^\[tables\..*?(?=\n\nWith that, it loads)", printed, re.S | re.M)
    assert sections, printed
    settings = tomllib.loads((folder / "scenario.toml").read_text())
    settings["tables"] = settings.get("tables", {}) | tomllib.loads(sections[0])["tables"]
    (folder / "scenario.toml").write_text(tomli_w.dumps(settings))
    return printed, foredose.load(folder)
