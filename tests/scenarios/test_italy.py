"""`foredose data italy`, on made-up files with Italy's headings, and on the real ones."""

import dataclasses
import hashlib
from pathlib import Path

import pandas as pd
import pytest

import foredose
import made_up_portal
from foredose.scenarios.sources import italy
from helpers import ROOT, cli

PLACES = [
    ("21", "Bolzano", "BOL", "PAB"),
    ("22", "Trento", "TRE", "PAT"),
    ("05", "Veneto", "VEN", "VEN"),
]
MAKERS = ["Pfizer/BioNTech", "Moderna", "Vaxzevria (AstraZeneca)", "Janssen", "Novavax"]


@pytest.fixture
def public(tmp_path, monkeypatch):
    """A folder of made-up files, with the checksums pinned to them."""
    days = pd.date_range("2020-11-29", "2021-08-21")
    lines = [
        ["data,codice_regione,nuovi_positivi,deceduti"]
        + [
            f"{day:%F}T17:00:00,{place[0]},10,{n}" for n, day in enumerate(days) for place in PLACES
        ],
        [
            "codice_regione,denominazione_regione,sigla_regione,latitudine_regione,longitudine_regione,range_eta,totale_generale"
        ]
        + [
            f"{','.join(place[:3])},46.5,11.3,{age},50000"
            for place in PLACES
            for age in ("0-15", "16+")
        ],
        ["area,forn,numero_dosi,data_consegna"]
        + [f"VEN,{maker},{doses},2021-01-05" for maker in MAKERS for doses in (600, 600, -200)],
        ["data,area,d1,d2"]
        + [f"2021-06-0{n + 1},{place[3]},{n + 1}00,10" for n, place in enumerate(PLACES)],
    ]
    folder, pinned = tmp_path / "public", []
    folder.mkdir()
    for file, rows in zip(italy.FILES, lines, strict=True):
        body = "".join(f"{row}\n" for row in rows).encode()
        (folder / file.name).write_bytes(body)
        pinned.append(dataclasses.replace(file, sha256=hashlib.sha256(body).hexdigest()))
    monkeypatch.setattr(italy, "FILES", pinned)
    return folder


def test_the_files_are_kept_as_they_are_and_mapped(public):
    assert "Stand-in: 85% of people are willing" in cli(
        "data", "italy", "--from", public, "--out", "it"
    )
    assert all(Path("it", path.name).read_bytes() == path.read_bytes() for path in public.iterdir())
    scenario = foredose.load("it")
    assert scenario.settings.follow_up_periods == 5
    records = scenario.records
    assert scenario.network.site_capacity.tolist() == [15_000] * 3
    assert records.cases[records.history :].sum() == 3 * 238 * 10
    assert records.doses.sum(axis=0).tolist() == [100, 200, 300]
    assert (records.supply.sum(), records.deaths) == (3 * 500 + 1000, 3 * 238)


def test_with_products_every_dose_counts(public):
    printed = cli("data", "italy", "--from", public, "--products", "--out", "it")
    assert "Stand-in: 85% of people are willing" in printed
    assert "whole courses" not in printed
    scenario = foredose.load("it")
    records, names = scenario.records, list(scenario.settings.products)
    assert [names[at] for at in records.products.supplier_product] == sorted(MAKERS[:4])
    assert (records.supply.sum(), records.doses.sum()) == (4000, 600)
    assert records.products.second_doses.sum() == pytest.approx(30)
    assert scenario.network.site_capacity.tolist() == [16_000] * 3


def test_a_changed_or_missing_file_is_refused(public):
    path = public / italy.FILES[2].name
    path.write_bytes(path.read_bytes().replace(b"600", b"601", 1))
    assert "SHA-256 differs" in cli("data", "italy", "--from", public, "--out", "it", code=2)
    path.unlink()
    assert f"Save {italy.FILES[2].url}" in cli(
        "data", "italy", "--from", public, "--out", "it", code=2
    )
    assert not Path("it").exists()


def test_downloads_are_checked_and_cached(public, monkeypatch):
    with made_up_portal.serving(public, monkeypatch) as portal:
        monkeypatch.setattr(
            italy.PinnedFile, "url", property(lambda file: portal.address(file.name))
        )
        portal.trouble[italy.FILES[1].name] = [made_up_portal.reply(body=b"<html>Sign in</html>")]
        assert "SHA-256 differs" in cli("data", "italy", "--out", "it", code=2)
        cli("data", "italy", "--out", "it")
    assert [len(portal.asked[file.name]) for file in italy.FILES] == [1, 2, 1, 1]


def test_the_manual_shows_the_real_mapping():
    settings = (ROOT / "scenarios/sources/italy.toml").read_text()
    assert settings[settings.index("[tables.") :] in (ROOT / "docs/files.md").read_text()


def test_the_real_files_give_the_published_sums(us_files):
    if not (public := us_files.with_name("italy")).is_dir():
        pytest.skip("Italy's files are not beside the US files")
    printed = cli("data", "italy", "--from", public, "--out", "it")
    scenario = foredose.load("it", {"follow_up_periods": 0})
    records, network = scenario.records, scenario.network
    assert (len(scenario.regions), network.population.sum()) == (21, 59_641_488)
    campaign = slice(records.history, records.history + 12)
    assert records.cases[campaign].sum() == 2_195_095
    assert records.doses[campaign].sum() == 28_607_546
    assert records.supply.sum() == pytest.approx(23_737_356, abs=0.5)
    assert "45,732,038 doses delivered" in printed
    assert "Warning" not in printed
    assert 0.8 < (records.doses / network.local_capacity).max() < 1


def test_the_real_files_give_the_published_sums_by_product(us_files):
    if not (public := us_files.with_name("italy")).is_dir():
        pytest.skip("Italy's files are not beside the US files")
    assert "Warning" not in cli("data", "italy", "--from", public, "--products", "--out", "it")
    scenario = foredose.load("it")
    records, end = scenario.records, scenario.records.history + 12
    second = records.products.second_doses[1:].sum(axis=2)
    assert (records.supply.sum(), records.doses[:end].sum()) == (45_732_038, 28_607_546)
    assert second[:end].sum() == pytest.approx(12_991_280, abs=0.5)
    assert 0.8 < ((records.doses + second) / scenario.network.local_capacity).max() < 1
