"""`foredose data us --ages`, on made-up files with 1,000 people of every age."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foredose
import made_up_portal
import made_up_us
from foredose.scenarios.loader import from_draft
from foredose.scenarios.sources.us.ages import Ages
from foredose.scenarios.sources.us.counties import county_list
from foredose.scenarios.sources.us.importer import import_us
from foredose.scenarios.sources.us.sources import Sources
from helpers import cli

YEARS = np.array([18, 32, 15, 10, 11])  # in each group


@pytest.fixture
def files(tmp_path):
    return made_up_us.add_ages(made_up_us.write(tmp_path / "public"))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_the_import_by_hand(files):
    draft = import_us(Sources(files), ages=True)
    scenario, groups = from_draft(draft), draft.tables["groups"]
    people = 600_000 * YEARS / 86
    np.testing.assert_allclose(scenario.network.groups.population, [people] * 3, atol=1)
    np.testing.assert_allclose(draft.tables["contacts"].iloc[:, 1:], [0.1 * YEARS] * 5)
    # All mix alike, so susceptibility is as the first two weeks' rates, whatever comes later.
    assert groups["susceptibility"].tolist() == [0.25, 1, 0.75, 0.5, 0.5]
    mix = people * [10, 40, 30, 20, 20]
    infections = 1.5 * scenario.records.cases[scenario.records.history].sum() * mix[3:] / mix.sum()
    assert groups["fatality_ratio"][3:].tolist() == pytest.approx([12, 30] / infections, rel=1e-3)
    weekly = draft.tables["observed_by_group"].pivot(index="date", columns="group")
    assert weekly["deaths"].iloc[[0, 2]].to_numpy().tolist() == [
        [0, 1, 8, 6, 15],
        [0, 4, 23, 18, 45],
    ]
    assert weekly["fitted"]["75+"].tolist()[:4] == [1, 1, 0, 0]
    assert groups.iloc[0][["willing", "eligible_from"]].tolist() == [0.3333, "2021-05-10"]
    assert scenario.settings.planning.priority == (("75+",), ("65-74",), ("50-64",), ("18-49",))

    plain = import_us(Sources(files)).tables["vaccinations"].set_index(["date", "region"])
    doses = draft.tables["vaccinations"].pivot(index=["date", "region"], columns="group")
    assert doses.sum(axis=1).to_dict() == plain["cumulative_doses"].to_dict()
    by_100th_day = doses.loc[(pd.Timestamp("2021-03-23"), "MA")]
    assert by_100th_day.tolist() == [0, 50_000, 0, 0, 50_000]


def test_downloads_give_the_same_scenario_and_a_plain_one_replaces_it_whole(files, monkeypatch):
    with made_up_portal.serving(files, monkeypatch) as portal:
        cli("data", "us", "--ages", "--out", "downloaded")
    assert "_7_day_avg_group_cases_per" in portal.asked["cases_by_age.csv"][-1]["$select"].split(
        ","
    )
    printed = cli("data", "us", "--ages", "--from", files, "--out", "read")
    assert contents("downloaded") == contents("read")
    assert "Stand-in: contacts between ages" in printed
    cli("data", "us", "--from", files, "--out", "read", "--force")
    assert "groups" not in foredose.load("read").tables
    assert len(contents("read")) == 8


def test_wider_bands_and_no_census_file(tmp_path):
    files = made_up_us.add_ages(made_up_us.write(tmp_path / "public"), latest=True)
    (files / "population_by_age.csv").unlink()
    draft = import_us(Sources(files), ages=True)
    shares = draft.tables["groups"]["share"]
    assert [shares[0], shares[3:].sum()] == pytest.approx([0.2, 0.15], abs=1e-5)
    assert draft.tables["groups"]["susceptibility"].tolist() == [0.25, 1, 0.75, 0.5, 0.5]
    notes = " ".join(draft.settings["notes"])
    assert "without population_by_age.csv" in notes
    assert "groups share 65+ Years" in notes


def test_national_counts_are_kept_only_for_the_real_nation(files):
    moved = import_us(Sources(files), datetime.date(2020, 8, 9), hypothetical=True, ages=True)
    assert moved.tables["groups"]["eligible_from"][0] == "2021-01-04"
    one = import_us(Sources(files), regions=["MA"], ages=True)
    for draft in moved, one:
        assert "observed_by_group" not in draft.tables
        assert len(from_draft(draft).network.groups) == 5


@pytest.mark.parametrize(
    ("name", "rows", "cause"),
    [
        ("cases_by_age.csv", "2021-02-06.*50 - 64", "nothing on 2021-02-06 for the age of 50"),
        ("deaths_by_age.csv", "All Sex,85", "nothing on 2021-01-02 for the age of 85"),
        ("doses_by_age.csv", "05/../2021", "nothing on 2021-05-01 for the age of 0"),
        ("population_by_age.csv", "Texas,0,7,", "nothing in Texas for the age of 7"),
    ],
)
def test_no_age_or_week_may_be_left_out(files, name, rows, cause):
    made_up_us.drop_rows(files / name, rows)
    with pytest.raises(foredose.InputError, match=f"{name}: it has {cause}"):
        Sources(files).read(name)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text.partition("\n")[2], "84 rows of 85 cells"),
        (lambda text: text.replace("0.2", "-1", 1), "row 1, column 85: '-1'"),
        (lambda text: "<html>", "a web page"),
    ],
)
def test_damaged_contacts(files, damage, cause):
    path, sources = files / "contacts_by_age.csv", Sources(files)
    path.write_text(damage(path.read_text()))
    with pytest.raises(foredose.InputError, match=cause):
        Ages.read(sources, county_list(sources), []).contacts()
