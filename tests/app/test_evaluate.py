"""`evaluate`: its windows, its figures, its answer, and what it does when runs fail."""

import datetime
import inspect
import json
import math
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foredose
from foredose.cli.commands import evaluate as command
from foredose.experiments.evaluate.findings import findings
from foredose.experiments.shared.track_record import scored, track_records
from foredose.experiments.shared.windows import MIN_HISTORY, moved
from helpers import cli, dated, day, write_tiny

NOTE = {"orders": 100}  # read by `Forgetful`, and changed by a test after the import


def write(folder, first=-12, last=12, begins=0, days=0, settings=None, **tables):
    """Two regions with cases in the periods `first` to `last`, and a campaign of four periods."""
    periods = range(first, last)
    waves = {
        "A": [round(300 + 200 * math.sin(period / 2)) for period in periods],
        "B": [round(300 + 200 * math.cos(period / 3)) for period in periods],
    }
    supply = [(day(begins, days + 13), 9000, 2), (day(begins, days + 14), 6000, 5)]
    defaults = {
        "regions": "region,population\nA,50000\nB,80000\n",
        "cases": dated("date,region,cases", waves, first),
        "supply": "date,supplier,doses,cost\n"
        + "".join(f"{date},maker,{doses},{cost}\n" for date, doses, cost in supply),
    }
    own = {"name": folder, "start": day(begins, days), **(settings or {})}
    return write_tiny(folder, 4, own, **defaults | tables)


def starts(study):
    return list(study.tables["windows"]["start"].unique())


def days_of(*periods):
    return [str(day(period)) for period in periods]


# Windows


@pytest.mark.parametrize(("periods", "days"), [(-3, 0), (0, 0), (2, 5)])
def test_a_window_equals_a_run_of_the_folder_moved_by_hand(periods, days):
    settings = {"budget": 30_000, "surprises": {"beta_noise": 0.1, "supply_shortfall": 0.1}}
    given = {"vaccinations": dated("date,region,doses", {"A": [5000] * 4, "B": [3000] * 4})}
    real = write("real", settings=settings, **given)
    by_hand = write("hand", begins=periods, days=days, settings=settings) if periods else real
    options = {"policies": ["pro-rata", "myopic", "oracle"], "forecaster": "naive", "seed": 3}
    study = foredose.evaluate(real, starts=day(periods, days), **options)
    expected = foredose.compare(by_hand, **options).summary
    columns = ["infections", "doses", "cost", "gini"]
    np.testing.assert_allclose(study.tables["windows"][columns], expected[columns], atol=1e-9)
    assert 0 < expected["doses"][0] < 13_500  # the budget binds
    remarks = " ".join(study.info["remarks"])
    assert ("recorded vaccinations" in remarks) == bool(periods)
    assert "same draw of chance" in remarks


def test_sub_regions_rates_are_kept_from_earlier_windows():
    places = "subregion,region,population,infection_rate\nx,A,20000,1\ny,A,30000,3\n"
    scenario = foredose.load(write("one", subregions=places))
    assert np.isnan(moved(scenario, day(-1)).network.infection_rate).all()
    assert {1, 3} <= set(moved(scenario, day(1)).network.infection_rate)
    assert len(moved(scenario.region_level(), day(-1)).network.subregions) == 2


@pytest.mark.parametrize(
    ("data", "options", "periods"),
    [
        ({"last": 8}, {}, [-4, -2, 0, 2, 4]),
        ({}, {"every": 5}, [0, 5]),
        ({}, {"every": 5, "min_history": 2}, [-10, -5, 0, 5]),
        ({"first": -2}, {"every": 4}, [0, 8]),  # its own start needs no history
        ({}, {"starts": [day(8), str(day(-4)), pd.Timestamp(day(8))]}, [-4, 8]),
    ],
)
def test_which_windows_are_run(data, options, periods):
    assert starts(foredose.evaluate(write("one", **data), "none", **options)) == days_of(*periods)


def test_the_command_has_the_same_least_history():
    assert inspect.signature(command.evaluate).parameters["min_history"].default == MIN_HISTORY


def test_several_scenarios_skip_and_name_what_they_do_not_cover():
    name = "=<b>$x$"
    write("early", last=4, settings={"name": name})
    write("late", first=-7)
    write("short", first=-2, last=4)
    options = ["--start", day(-4), "--start", day(1), "--policy", "incidence", "--jobs", 1]
    shown = cli("evaluate", "early", "late", "short", *options, "--out", "out")
    assert shown.startswith("Would targeting have beaten pro-rata? ")
    assert f"{name}: {day(1)}, as the cases end before the campaign would." in shown
    assert f"late: {day(-4)}, as the cases give less than 8 periods of history." in shown
    assert "short: The cases cover none of the starts" in shown
    rows = pd.read_csv("out/windows.csv").query("policy == 'incidence'")
    assert rows["scenario"].tolist() == [f"'{name}", "late"]
    assert rows["start"].tolist() == days_of(-4, 1)
    assert pd.read_csv("out/summary.csv")["gain"][1] == pytest.approx(rows["gain"].mean())
    assert len(pd.read_csv("out/by_scenario.csv")) == 2 * 3
    assert len(json.loads(Path("out/evaluate.json").read_text())["skipped"]) == 4
    page = Path("out/report.html").read_text()
    assert shown.splitlines()[0] in page
    assert "<b>" not in page
    assert "--force" in cli("evaluate", "early", "--out", "out", code=2)


def test_scenarios_with_the_same_cases_are_one_epidemic():
    one = foredose.load(write("one"))
    copies = [one.with_settings({"what_if.supply": factor}) for factor in (1, 2, 3)]
    study = foredose.evaluate(copies, iter(["incidence"]), starts=day(0))
    assert list(study.info["scenarios"]) == ["one", "one (2)", "one (3)"]
    assert set(study.summary["independent"]) == {1}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--start", day(9)], f"no window from {day(9)}, as the cases end before"),
        (["--start", day(0), "--start", day(-5)], "less than 8 periods of history"),
        (["--start", "1990-01-01"], f"cases.csv runs from {day(-12)} to {day(11)}"),
        (["--start", "3/4/2030"], "not a date"),
        (["--start", day(0), "--every", 2], "not both"),
        (["--policy", "historical"], "cannot be moved"),
        (["--jobs", 0], "at least one job"),
        (["one"], "given twice"),
        (["broken"], "In the scenario broken:\nregions.csv"),
    ],
)
def test_refusals(arguments, message):
    write("one", vaccinations=dated("date,region,doses", {"A": [50] * 4}))
    write("broken", regions="region,population\nA,many\nB,1\n")
    assert message in cli("evaluate", "one", *arguments, "--out", "out", code=2)
    assert not Path("out").exists()


def test_choices_that_do_nothing_are_remarked_on():
    scenario = foredose.load(write("one"), {"planning.risk": 0.5})
    study = foredose.evaluate(scenario, "incidence", starts=day(1), forecaster="naive")
    assert [remark.split(":")[0] for remark in study.info["remarks"]] == [
        "The forecaster naive was not used",
        "planning.risk had no effect",
    ]


# Users' code, workers and failures


class Forgetful:
    """Orders more with each decision that it has ever made."""

    def __init__(self):
        self.decisions = 0

    def decide(self, observation):
        self.decisions += 1
        return np.full(2, NOTE["orders"] * self.decisions)


def test_workers_change_nothing_and_one_that_dies_loses_only_its_window(monkeypatch):
    monkeypatch.setitem(NOTE, "orders", 10)
    Path("mine.py").write_text(
        "import os\n"
        "import numpy as np\n"
        "class Steady:\n"
        "    def forecast(self, history, horizon):\n"
        f"        if str(history.rules.start) == '{day(-4)}':\n"
        "            os._exit(1)\n"
        "        return np.ones((horizon, 2))\n"
    )
    options = {"policies": [Forgetful(), "myopic"], "forecaster": "mine.py:Steady"}
    alone = foredose.evaluate(write("one"), starts=days_of(0, 4), **options).tables["windows"]
    assert alone.query("policy == 'Forgetful'")["doses"].tolist() == pytest.approx([200, 200])
    rows = foredose.evaluate("one", starts=days_of(-4, 0, 4), jobs=2, **options).tables["windows"]
    assert set(rows["error"][:4]) == {"The worker process died in this window."}
    survivors = rows[4:].reset_index(drop=True)
    pd.testing.assert_frame_equal(survivors, alone, check_dtype=False, check_exact=True)


def test_an_object_that_cannot_be_copied_is_refused():
    policy = Forgetful()
    policy.lock = threading.Lock()
    with pytest.raises(foredose.InputError, match="its own copy"):
        foredose.evaluate(write("one"), policy, starts=day(0))


def test_failures_are_shown_and_lose_nothing_else():
    Path("mine.py").write_text(
        "class Moody:\n"
        "    def decide(self, observation):\n"
        f"        assert str(observation.rules.start) != '{day(0)}', 'not today'\n"
        "        return [1, 1]\n"
    )
    cases = {"A": [100] * 22 + [60_000] * 2, "B": [200] * 24}  # in the end, more than A's people
    write("one", cases=dated("date,region,cases", cases, -12))
    options = ["one", "--policy", "mine.py:Moody", "--jobs", 1]
    shown = cli("evaluate", *options, "--every", 4, "--out", "out")
    assert f"one from {day(0)}, Moody: Policy 'Moody': mine.py, line 3" in shown
    assert f"one from {day(8)}, every policy: cases.csv" in shown
    assert "4 runs failed, in 2 of 4 windows" in shown
    summary = pd.read_csv("out/summary.csv")
    assert summary[["windows", "failed"]].to_numpy().tolist() == [[3, 1], [2, 2], [3, 1]]
    assert "not today" in Path("out/report.html").read_text()
    assert "Every window failed" in cli("evaluate", *options, "--start", day(0), code=2)


def test_a_policy_that_sees_the_future_is_never_the_answer():
    policies = {"seer": "oracle", "peek": "proactive@noisy-truth", "fair": "pro-rata"}
    study = foredose.evaluate(write("one"), policies, starts=day(0))
    assert "cannot say" in study.findings[0]
    assert "peek (sees the future)" in set(study.overview["Policy"])


# Figures and sentences, from made-up infections


def tables_of(infections):
    """From each policy's infections in separate windows, in all of which pro-rata has 1,000."""
    count = len(next(iter(infections.values())))
    infections = {"pro-rata": [1000] * count, "oracle": [800] * count} | infections
    rows = pd.DataFrame(
        {
            **{"scenario": "one", "epidemic": "one", "policy": policy},
            **{"start": str(day(at)), "end": str(day(at + 1) - datetime.timedelta(days=1))},
            **{"infections": values[at], "failed_solves": 0, "fallbacks": 0},
            **{"covered": math.nan, "best_order": "", "order_gain": 0.0},
            **{"best_rule": "", "rule_gain": 0.0},
            "error": "broke" * math.isnan(values[at]),
        }
        for at in range(count)
        for policy, values in infections.items()
    )
    rows = scored(rows)
    return {
        "windows": rows,
        "summary": track_records(rows, ["policy"]),
        "by_scenario": track_records(rows, ["scenario", "policy"]),
    }


def sentences(**infections):
    contenders = [name for name in infections if name != "oracle"]
    info = {"outcome": "infections", "contenders": contenders, "foresighted": ["oracle"]}
    return findings(tables_of(infections), info)


def test_figures_worked_by_hand():
    infections = {
        "mine": [900, 1050, 1000, 1020, math.nan],
        "myopic": [950, 1100, 1000, 990, 900],
        "oracle": [800, 900, 950, 999.5, 800],
    }
    mine = tables_of(infections)["summary"].set_index("policy").loc["mine"]
    expected = {
        **{"windows": 4, "failed": 1, "gain": 0.03 / 4, "won": 1, "lost": 2, "share_won": 0.25},
        **{"median_gain": -0.01, "gain_vs_best_order": 0.03 / 4, "uncovered": 0},
        **{"headroom": (0.5 - 0.5 + 0) / 3, "no_headroom": 1},
        **{"worst_loss": 0.05, "big_losses": 1, "beats_myopic": 2},
    }
    assert mine[list(expected)].to_dict() == pytest.approx(expected)


def test_the_outcome_can_be_another():
    rows = tables_of({"mine": [900]})["windows"].assign(deaths=[10, 5, 12])
    assert scored(rows, "deaths")["headroom"].tolist() == pytest.approx([0, 1, -0.4])


CLOSE = [975, 985, 980, 965, 995]  # t = 4.0, between the 2.8 of one policy and the 4.3 of four
WORSE = [1100] * 5


@pytest.mark.parametrize(
    ("infections", "answer"),
    [
        ({"a": CLOSE}, "Yes. a had 2.0% fewer infections than pro-rata on average. It won 5 of 5"),
        ({"b": WORSE, "a": CLOSE, "c": WORSE, "d": WORSE}, "Probably. The best of 4 policies, a,"),
        ({"a": [900, 1050, 990]}, "Yes on average, but that could be luck."),
        ({"a": [900, 901]}, "Yes on average, but on too little evidence"),
        ({"a": [900]}, "Yes in this one window, but"),
        ({"a": [*CLOSE, math.nan]}, "It is not clear"),
        ({"a": [1100, 950, 1010]}, "No, not in these windows. a had 2.0% more"),
        ({"a": [1000] * 3}, "No, not in these windows. a had as many"),
        ({"a": [1020, 1021, 1019]}, "No. a had 2.0% more"),
    ],
)
def test_the_answer(infections, answer):
    assert sentences(**infections)[0].startswith(f"Would targeting have beaten pro-rata? {answer}")


def test_the_caveats():
    said = " ".join(sentences(a=[760, 990], b=[990, 990], oracle=[800, 1000]))
    assert "a was picked after the fact" in said
    assert "There is no interval: it rests on 2 separate windows" in said
    assert "In 1 of 2 windows there was no headroom" in said
    assert f"beaten in 2 windows. In one from {day(0)}, a beats the oracle by 5.00%" in said
    assert "beat" not in " ".join(sentences(a=CLOSE)[1:])


def test_a_repair_that_may_change_the_results_is_shown_first(tmp_path):
    cases = dated("date,region,cases", {"A": [100, 100, "", "", 100]}, first=-2)
    printed = cli(
        "evaluate", write_tiny(tmp_path / "gaps", cases=cases), "--out", "out", "--jobs", 1
    )
    assert "Warnings about the input" in printed
    page = (tmp_path / "out/report.html").read_text()
    assert page.index("no count for") < page.index("<h2")
