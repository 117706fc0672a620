"""`foredose data epidemics` and `foredose benchmark`."""

import json
import shutil
from pathlib import Path

import joblib
import made_up_epidemics
import numpy as np
import pandas as pd
import pytest

import foredose
import made_up_portal
from foredose import benchmark
from foredose.experiments.evaluate.benchmark import scenarios_in
from foredose.experiments.shared.windows import windows_from
from foredose.scenarios.sources import pinned
from foredose.scenarios.sources.epidemics import folders
from helpers import ROOT, cli


@pytest.fixture
def public(tmp_path, monkeypatch):
    return made_up_epidemics.write(tmp_path / "public", monkeypatch)


@pytest.fixture
def epidemics(public):
    cli("data", "epidemics", "--from", public, "--out", "epidemics")
    with joblib.parallel_config(backend="sequential"):
        yield Path("epidemics")


def test_each_folder_has_its_files_unedited_and_its_credit(public, epidemics):
    assert (epidemics / "east/east cases.csv").read_bytes() == (
        public / "east cases.csv"
    ).read_bytes()
    scenario = foredose.load(epidemics / "east")
    assert scenario.records.supply[:, 0].tolist() == [16_000, 24_000, 32_000, 0, 0]
    assert scenario.network.site_capacity.tolist() == [12_000, 36_000]
    assert scenario.settings.notes[-1] == "Data: the east"
    assert foredose.load(epidemics / "us").records.cases[-5:] == pytest.approx(
        scenario.records.cases[-5:]
    )


def test_a_source_that_is_gone_stops_no_other(public, monkeypatch):
    (public / "west.csv").rename("aside.csv")
    with made_up_portal.serving(public, monkeypatch) as portal:
        monkeypatch.setattr(folders, "address", portal.address)
        local = property(lambda file: portal.address(file.name.replace(" ", "_")))
        monkeypatch.setattr(pinned.PinnedFile, "url", local)
        (public / "east cases.csv").rename(public / "east_cases.csv")
        output = cli("data", "epidemics", "--out", "epidemics", code=2)
        assert "west: " in output and "404" in output
        assert sorted(path.name for path in Path("epidemics").iterdir()) == ["east", "us"]

        Path("aside.csv").rename(public / "west.csv")
        Path("epidemics/east/mine.txt").write_text("kept")
        assert "is there already" in cli("data", "epidemics", "--out", "epidemics")
        assert len(portal.asked["east_cases.csv"]) == 1
    assert len(scenarios_in(Path("epidemics"))) == 3 and Path("epidemics/east/mine.txt").exists()


def test_a_file_that_is_not_the_pinned_one_is_refused(public):
    (public / "west.csv").write_text("date,A,B\n2020-05-02,1,1\n")
    assert "SHA-256 differs" in cli("data", "epidemics", "--from", public, "--out", "e", code=2)
    assert not Path("e/west").exists() and Path("e/us/scenario.toml").exists()


def test_an_address_with_a_space_is_quoted():
    assert " " not in folders.pins_of("europe")["europe/truth_JHU-Incident Cases.csv"].url


class Idle:
    def decide(self, observation):
        return foredose.Orders(np.zeros(len(observation.regions)))


class Failing:
    def decide(self, observation):
        if observation.rules.start == made_up_epidemics.STARTS[0]:
            raise ValueError("no")
        return foredose.share_by(observation, observation.population)


def test_entries_are_ranked_by_their_mean_gain_on_every_window(epidemics):
    study = benchmark(epidemics, [Idle, Failing()], forecaster="naive")
    summary, windows = study.summary.set_index("policy"), study.tables["windows"]
    infections = windows.pivot(index=["scenario", "start"], columns="policy", values="infections")
    gains = (1 - infections.div(infections["pro-rata"], axis=0)).drop(columns=["oracle", "Failing"])
    expected = gains.mean().round(10).rank(method="min", ascending=False)
    assert summary["rank"].dropna().to_dict() == expected.to_dict()
    assert summary.index[7:].tolist() == ["Idle", "oracle", "Failing"]
    assert study.info["forecasters"]["hedged"] == "blend"
    assert study.info["forecasters"]["hedged@naive"] == "naive"
    assert "Idle ranks 8 of 8" in study.findings[0] and "in 0 of 6 windows" in study.findings[0]
    assert "Failing has no rank, as it failed or made no forecast in 3" in study.findings[1]
    assert "standard benchmark, version 1, on 6 windows" in study.findings[-1]


def test_a_run_says_where_it_departs_from_the_standard(epidemics):
    shutil.rmtree(epidemics / "us")
    policy = f"{ROOT / 'examples/my_policy.py'}:Growth"
    assert "Growth ranks" in cli("benchmark", epidemics, "--policy", policy, "--out", "first")
    first = json.loads(Path("first/benchmark.json").read_text())["benchmark"]
    assert first["departures"] == ["it lacks us"] and first["windows"] == 4

    cases = pd.read_csv(epidemics / "west/west.csv")
    cases.assign(A=cases["A"] + 1).to_csv(epidemics / "west/west.csv", index=False)
    (epidemics / "east/subregions.csv").write_text(
        "subregion,region,population\na,A,1e5\nb,B,3e5\n"
    )
    study = benchmark(epidemics, settings={"logistics.wastage": 0.1})
    assert study.info["benchmark"]["data"] != first["data"]
    for words in "west/west.csv", "adds east/subregions.csv", "sets logistics.wastage":
        assert words in study.findings[0]
    assert "cannot be set beside" in study.report()


def test_bad_choices_are_refused(epidemics):
    assert "foredose data epidemics --out nowhere" in cli("benchmark", "nowhere", code=2)
    with pytest.raises(foredose.InputError, match="name of a built-in"):
        benchmark(epidemics, {"hedged": Idle})


def test_the_published_files_give_the_standard_windows(us_files):
    published, known = us_files.with_name("published"), us_files.with_name("epidemics")
    if not published.is_dir() or not known.is_dir():
        pytest.skip("there are no folders published and epidemics beside FOREDOSE_US_DATA")
    cli("data", "epidemics", "--from", published, "--out", "epidemics")
    scenarios = scenarios_in(Path("epidemics"))
    for name, scenario in scenarios.items():
        start = folders.starts_of(name)[1]
        other = foredose.load(known / name, {"start": start, "follow_up_periods": 6})
        (window,), _ = windows_from({name: scenario}, [start])
        own, theirs = (np.sort(x.records.cases[-18:].sum(axis=0)) for x in (window.scenario, other))
        assert own == pytest.approx(theirs, rel=0.02, abs=40)
    assert sum(len(folders.starts_of(name)) for name in scenarios) == 45
