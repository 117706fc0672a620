"""Bad input is refused with its file, row and cause."""

import pytest

import foredose
from foredose.scenarios import limits
from foredose.sim.truth import Truth
from helpers import dated, tiny, write_tiny

CASES = dated("date,region,cases", {"A": [100] * 5}, -2)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"regions": ""}, "regions.csv: the file is empty"),
        ({"regions": "region,population\n"}, "regions.csv: there are no rows"),
        ({"regions": "region,people\nA,5\n"}, "row 1: there is no column 'population'"),
        ({"regions": "region,population\nA,\n"}, "row 2, column population: the value is missing"),
        ({"regions": "region,population\nA,-5\n"}, "row 2, column population: -5 is below 1"),
        ({"regions": "region,population\nA,10,000\n"}, "row 2: 3 cells under a header of 2"),
        ({"regions": "region,population,willing\nA,900,80\n"}, "80 is above 1. Write a share"),
        ({"regions": "region,population,capcity\nA,900,8\n"}, "Did you mean 'capacity'"),
        ({"regions": "region,population\nA,9000\nB,9000\n"}, "no counts for 'B'"),
        ({"cases": CASES + "2030-01-06,A,3\n"}, "cases.csv, row 7: duplicate of row 4"),
        (
            {"cases": CASES + "2030-01-06,AA,3\n"},
            "row 7, column region: unknown region 'AA'. Did you mean 'A'",
        ),
        ({"cases": CASES + "2030-02-30,A,3\n"}, "row 7, column date: '2030-02-30' is not a date"),
        (
            {"cases": CASES + "1030-01-06,A,3\n"},
            "row 7, column date: 1030-01-06 is over 2,000 periods",
        ),
        ({"cases": dated("date,region,cases", {"A": [9] * 4}, -2)}, "set `periods` to 2"),
        (
            {"vaccinations": dated("date,region,doses", {"A": [6000, 6000]})},
            "row 3, column doses: 'A' has 12,000 doses",
        ),
        ({"subregions": "subregion,region,population\na,A,5000\n"}, "hold 50.0% of its population"),
        ({"sites": "site,subregion,capacity\ns,a,5\n"}, "sites need sub-regions"),
    ],
)
def test_bad_tables(tables, message):
    with pytest.raises(foredose.InputError) as raised:
        tiny(**tables)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"disease.vacine_efficacy": 1}, "Did you mean 'disease.vaccine_efficacy'"),
        ({"wastage": 0.1}, "Did you mean 'logistics.wastage'"),
        ({"logistics.lead_days": 3}, "'logistics.lead_days' is a section"),
        ({"disease.vaccine_efficacy": 80}, "is 80, but it should be less than or equal to 1"),
        ({"periods": 10**6}, "less than or equal to 520"),
        ({"format": 2}, "reads format 1"),
        ({"surprises.supplier": "makr"}, "Did you mean 'maker'"),
    ],
)
def test_bad_settings(overrides, message):
    with pytest.raises(foredose.InputError) as raised:
        tiny(overrides)
    assert message in str(raised.value)


def test_all_problems_come_at_once(tmp_path):
    write_tiny(
        tmp_path,
        settings={"budgit": 5},
        regions="region,population,willing\nA,9000,many\n",
        vaccinations="date,region,doses\n2030-01-06,A,19000\n",
        cases=CASES + "2030-01-06,B,3\n",
        supply="date,supplier,doses\nsoon,maker,5\n2030-01-06,maker,5\n",
    )
    with pytest.raises(foredose.InputError) as raised:
        foredose.load(tmp_path)
    found = {(note.file, note.row) for note in raised.value.notes if note.kind == "error"}
    assert found == {
        ("scenario.toml", None),
        ("regions.csv", 2),
        ("cases.csv", 7),
        ("supply.csv", 2),
        ("vaccinations.csv", 2),
    }


def test_more_infections_than_people():
    scenario = tiny(cases=dated("date,region,cases", {"A": [100, 100, 6000, 6000, 9]}, -2))
    with pytest.raises(
        foredose.InputError, match=r"cases.csv, row 5: by the period from 2030-01-20"
    ):
        Truth.of(scenario)


def test_limits(monkeypatch):
    many = "".join(f"r{number},5\n" for number in range(limits.REGIONS + 1))
    with pytest.raises(foredose.InputError, match="10,001 regions are past the limit"):
        tiny(regions="region,population\n" + many)
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(foredose.InputError, match=r"regions.csv: .* past the limit"):
        tiny(regions="region,population\n" + many)
