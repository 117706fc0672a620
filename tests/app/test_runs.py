"""Run folders: the same every time, safe to open, and never lost."""

import pandas as pd
import pytest

import foredose
from foredose.results import formats
from foredose.results.run import TABLES
from helpers import ROOT, dated, tiny

NASTY = ["<script>alert(1)</script>", "=1+1", "NA", "01001", "'quoted", "$x^$", "北京"]


@pytest.fixture(scope="module")
def run(small):
    return foredose.compare(small, ["none", "pro-rata", "myopic", "oracle"], forecaster="naive")


@pytest.fixture
def quick_report(monkeypatch):
    monkeypatch.setattr(foredose.Run, "report", lambda run: "a report")


def test_the_same_seed_gives_the_same_files(small, quick_report):
    def files(name, seed):
        folder = foredose.compare(small, seed=seed).save(name)
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    first = files("first", 7)
    assert first == files("again", 7)
    assert first["shipments.csv"] != files("other", 8)["shipments.csv"]


def test_the_tables_agree_with_each_other(run):
    summary = run.summary.set_index("policy")
    for table, column in ("periods", "infections"), ("periods", "doses"), ("subregions", "doses"):
        totals = getattr(run, table).groupby("policy")[column].sum()[summary.index]
        assert totals.to_numpy() == pytest.approx(summary[column].to_numpy())
    bought = (
        run.shipments.query("link == 'supplier'").groupby(["policy", "destination"])["doses"].sum()
    )
    ordered = run.periods.query("ordered > 1e-3").groupby(["policy", "region"])["ordered"].sum()
    assert bought.to_numpy() == pytest.approx(ordered.to_numpy(), abs=0.01)
    fair, myopic, best = summary.loc[["pro-rata", "myopic", "oracle"], "infections"]
    assert summary.loc["myopic", "headroom"] == pytest.approx((fair - myopic) / (fair - best))


def test_awkward_names_stay_text_and_round_trip():
    class Mine:
        name = "@<b>mine</b>"

        def decide(self, observation):
            return foredose.share_by(observation, observation.population)

    scenario = tiny(
        {"name": NASTY[0]},
        regions="region,population\n" + "".join(f"{name},9000\n" for name in NASTY),
        cases=dated("date,region,cases", dict.fromkeys(NASTY, (50,) * 5), -2),
        supply=dated("date,supplier,doses", {"-2+3": [900]}),
    )
    run = foredose.compare(scenario, [Mine(), "proactive"], forecaster="naive")
    folder = run.save("run")
    for page in (folder / "report.html").read_text(), run._repr_html_():
        assert "<script" not in page
        assert "<b>" not in page
    assert ",'=1+1," in (folder / "periods.csv").read_text()
    assert "\n'@<b>" in (folder / "summary.csv").read_text()
    reopened = foredose.load_run(folder)
    assert reopened.info == run.info
    for name in TABLES:
        pd.testing.assert_frame_equal(
            getattr(reopened, name), getattr(run, name), check_dtype=False, check_exact=True
        )


def test_a_finished_run_is_replaced_only_by_force(run, tmp_path, quick_report):
    folder = run.save(tmp_path / "run")
    (folder / "my notes.txt").write_text("keep me")
    with pytest.raises(foredose.InputError, match="--force"):
        run.save(folder)
    run.save(folder, force=True)
    assert (folder / "my notes.txt").read_text() == "keep me"


def test_force_never_touches_a_folder_that_is_not_a_run(run, tmp_path, quick_report):
    (tmp_path / "subregions.csv").write_text("mine")
    with pytest.raises(foredose.InputError, match="holds other files"):
        run.save(tmp_path, force=True)
    assert (tmp_path / "subregions.csv").read_text() == "mine"


def test_an_interrupted_write_leaves_nothing_half_done(run, tmp_path, monkeypatch, quick_report):
    old, write = run.save(tmp_path / "old"), formats.write_file

    def interrupted(path, content):
        if path.name == "shipments.csv":
            raise KeyboardInterrupt
        write(path, content)

    monkeypatch.setattr(formats, "write_file", interrupted)
    for folder in old, tmp_path / "new":
        with pytest.raises(KeyboardInterrupt):
            run.save(folder, force=True)
    assert list(tmp_path.iterdir()) == [old]
    assert len(foredose.load_run(old).shipments) == len(run.shipments)
    with pytest.raises(foredose.InputError, match="not a finished run"):
        foredose.load_run(tmp_path / "new")


def test_a_stored_run_of_format_1_opens_whole():
    stored = foredose.load_run(ROOT / "tests/cases/run-format-1")
    assert stored.summary.set_index("policy").loc["pro-rata", "infections"] == pytest.approx(
        150_289.2
    )
    assert all(len(getattr(stored, name)) for name in TABLES)
    assert "Three regions" in stored.report()


@pytest.mark.parametrize("name", foredose.charts.__all__)
def test_each_chart_is_a_figure_with_something_on_it(run, name):
    chart = getattr(foredose.charts, name)(run)
    assert chart.axes[0].has_data()
    assert chart._repr_png_().startswith(b"\x89PNG")


def test_a_policy_keeps_its_colour(run):
    def colour(chart):
        return next(
            line.get_color() for line in chart.axes[0].lines if line.get_label() == "myopic"
        )

    charts = foredose.charts
    assert (
        len(
            {
                colour(draw(run))
                for draw in (charts.infections, charts.centers, charts.equity_by_region)
            }
        )
        == 1
    )


def test_the_report_says_when_pro_rata_wins(run):
    assert run.summary["headroom"][2] < 0
    assert repr(run).startswith("No policy without foresight beats pro-rata")


def test_stepping_by_hand_is_the_closed_loop(small, run):
    simulation = foredose.Simulation(small)
    with pytest.raises(foredose.InputError, match="not over"):
        simulation.result()
    while not simulation.done:
        simulation.step(simulation.suggest("myopic", "naive"))
    assert simulation.result().summary["infections"][0] == run.summary["infections"][2]
