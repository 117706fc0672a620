"""`foredose data canada`, on made-up files with Canada's headings, and on the real ones."""

import dataclasses
import hashlib
from pathlib import Path

import pandas as pd
import pytest

import foredose
import made_up_portal
from foredose.cli.commands import data
from foredose.scenarios.sources import canada
from foredose.scenarios.sources.pinned import PinnedFile
from helpers import dated, tiny

PLACES = ["North", "South"]
DAILY = {  # by a word in the file's name: the headings, and each place's count on every day
    "cases": ("date_report,cases", 10),
    "mortality": ("date_death_report,deaths", 1),
    "administration": ("date_vaccine_administered,avaccine", 50),
    "completion": ("date_vaccine_completed,cvaccine", 20),
    "distribution": ("date_vaccine_distributed,dvaccine", 60),
}


@pytest.fixture
def public(tmp_path, monkeypatch):
    """A folder of made-up files, with the checksums pinned to them."""
    folder, pinned = tmp_path / "public", []
    folder.mkdir()
    for file in canada.FILES:
        rows = ["province,province_full,pop", *(f"{one},The {one},100000" for one in PLACES)]
        rows.append("Repatriated,Repatriated,")
        for word in DAILY.keys() & set(file.name.split("_")):
            (header, count), doses = DAILY[word], "vaccine" in file.name
            days = pd.date_range("2020-12-13" if doses else "2020-11-29", "2021-10-16")
            places = PLACES if doses else [*PLACES, "Repatriated"]
            rows = [f"province,{header}"]
            rows += [f"{place},{day:%d-%m-%Y},{count}" for place in places for day in days]
        body = "".join(f"{row}\n" for row in rows).encode()
        (folder / file.name).write_bytes(body)
        pinned.append(dataclasses.replace(file, sha256=hashlib.sha256(body).hexdigest()))
    monkeypatch.setattr(canada, "FILES", pinned)
    return folder


def test_the_files_are_kept_as_they_are_and_mapped(public, capsys):
    data.canada(public, Path("ca"))
    assert "Stand-in: 72% of people are willing" in capsys.readouterr().out
    assert all(Path("ca", path.name).read_bytes() == path.read_bytes() for path in public.iterdir())
    scenario = foredose.load("ca")
    records, days = scenario.records, 22 * 14
    assert scenario.regions == tuple(PLACES)
    assert (records.supply.sum(), records.deaths) == (2 * 60 * 16 * 14, 2 * days)
    assert records.doses.sum(axis=0).tolist() == [30 * days] * 2
    assert records.products.second_doses.sum(axis=(0, 2)) == pytest.approx([20 * days] * 2)


def test_downloads_are_checked_and_cached(public, monkeypatch):
    with made_up_portal.serving(public, monkeypatch) as portal:
        monkeypatch.setattr(PinnedFile, "url", property(lambda file: portal.address(file.name)))
        portal.trouble[canada.FILES[1].name] = [made_up_portal.reply(body=b"<html>Sign in</html>")]
        with pytest.raises(foredose.InputError, match="SHA-256 differs"):
            data.canada(out=Path("ca"))
        data.canada(out=Path("ca"))
    assert [len(portal.asked[file.name]) for file in canada.FILES] == [1, 2, 1, 1, 1, 1]


def test_a_table_of_deaths_is_read_only_if_it_is_named_and_the_cases_have_none():
    deaths = dated("date,region,deaths", {"A": [3, 1, 2]})
    named = {"tables.deaths.file": "deaths.csv"}
    assert tiny(deaths=deaths).records.deaths is None
    assert tiny(named, deaths=deaths).records.deaths == 6
    cases = dated("date,region,cases,deaths", {"A": ["100,1"] * 5}, first=-2)
    with pytest.raises(foredose.InputError, match="deaths are given here, and in a table"):
        tiny(named, deaths=deaths, cases=cases)


def test_the_real_files_give_the_published_sums(us_files, capsys):
    if not (public := us_files.with_name("canada")).is_dir():
        pytest.skip("Canada's files are not beside the US files")
    data.canada(public, Path("ca"))
    assert "Warning" not in capsys.readouterr().out
    whole = foredose.load("ca")
    given = whole.records.doses + whole.records.products.second_doses[1:, :, 0]
    assert 0.8 < (given / whole.network.local_capacity).max() < 1
    records = whole.with_settings({"follow_up_periods": 0}).records
    assert (len(whole.regions), whole.network.population.sum()) == (13, 37_589_262)
    cases = whole.tables["cases"].rows
    days = cases["date"] - whole.settings.start.toordinal()
    assert cases["cases"][days.between(0, 16 * 14 - 1)].sum() == 974_034
    assert (records.deaths, records.supply.sum()) == (13_127, 56_138_380)
    assert records.products.second_doses.sum() == pytest.approx(20_584_057, abs=0.5)
    assert records.doses.sum() == 47_285_787 - 20_584_057
