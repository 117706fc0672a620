"""`foredose data us --products`, on made-up files and on the real ones."""

import numpy as np
import pytest

import foredose
import made_up_portal
import made_up_us
from helpers import cli


@pytest.fixture
def files(tmp_path):
    return made_up_us.write(tmp_path / "public")


def built(files, *options):
    cli("data", "us", "--from", files, "--products", *options, "--out", "us", "--force")
    return foredose.load("us")


def test_the_import_by_hand(files):
    scenario = built(files)
    records = scenario.records
    assert records.suppliers == ("Janssen", "Moderna", "Pfizer")
    assert records.products.supplier_product.tolist() == [2, 1, 0]
    # A week has 8,000 first doses, and 4,000 second doses that come three or four weeks later.
    assert records.supply[:3].tolist() == [
        [16_000, 16_000, 16_000],
        [16_000, 16_000, 20_000],
        [16_000, 24_000, 24_000],
    ]
    second = records.products.second_doses[1 + records.history :].sum(axis=2)
    np.testing.assert_allclose(second[3:12], 7000)
    np.testing.assert_allclose(second[:12].sum(axis=0), 500 * (167 - 30) - 100)  # less Janssen's
    np.testing.assert_allclose(scenario.network.local_capacity, 1.25 * (14_000 + 7000))
    assert all(product.site_life_days is None for product in scenario.settings.products.values())
    notes = "\n".join(scenario.settings.notes)
    assert "busiest period of first and second doses" in notes
    assert "the supply is the first doses allocated" not in notes


def test_with_ages_and_another_start(files):
    real = built(made_up_us.add_ages(files), "--ages")
    assert real.records.by_group.doses.sum() == pytest.approx(real.records.doses.sum())
    assert real.records.products.has_second_doses
    moved = built(files, "--ages", "--hypothetical", "--start", "2020-08-09")
    assert np.array_equal(moved.records.supply, real.records.supply)
    assert np.array_equal(moved.network.site_capacity, real.network.site_capacity)
    assert "second_doses" not in moved.tables


def test_the_doses_given_cannot_be_the_supply(files):
    options = ["--products", "--supply", "administered"]
    assert "needs --supply allocated" in cli("data", "us", "--from", files, *options, code=2)


def test_a_download_gets_the_further_columns(files, monkeypatch, tmp_path):
    monkeypatch.setenv("FOREDOSE_CACHE", str(tmp_path / "cache"))
    with made_up_portal.serving(files, monkeypatch):
        cli("data", "us", "--products", "--out", "downloaded")
    assert foredose.load("downloaded").digests == built(files).digests


def test_the_real_files(us_files):
    scenario = built(us_files)
    records, settings = scenario.records, scenario.settings
    assert not any(note.warning for note in scenario.notes)
    # Over all weeks, each first dose of two has its second.
    janssen, moderna, pfizer = scenario.tables["supply"].rows.groupby("supplier")["doses"].sum()
    allocated = np.loadtxt("us/allocations.csv", delimiter=",", skiprows=1, usecols=2).sum()
    assert janssen + (moderna + pfizer) / 2 == pytest.approx(allocated, rel=1e-3)
    assert records.supply.sum() == 293_666_210
    campaign = slice(records.history, records.history + 12)
    assert records.doses[campaign].sum() == pytest.approx(164.0e6, abs=0.05e6)
    given = records.doses + records.products.second_doses[1:].sum(axis=2)
    assert (given / scenario.network.local_capacity).max() < 1
    handling = settings.costs.administration + sum(settings.costs.transport.model_dump().values())
    assert (records.supply * (records.prices + handling)).sum() < 0.9 * settings.budget
