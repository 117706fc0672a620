"""The reports of stress tests and sweeps draw the figures that their tables hold."""

import pandas as pd
import pytest

import foredose
from foredose.experiments.stress.charts import break_even_curves
from foredose.experiments.stress.verdicts import ONE_WINDOW
from foredose.experiments.sweep.charts import by_case
from foredose.pages.html import Section, folded, render_page
from helpers import two_regions


def drawn(chart):
    return {line.get_label(): line for line in chart.axes[0].lines}


def test_a_break_even_curve_is_a_share_of_its_rival_and_is_named_where_it_ends():
    rows = [("proactive", 0.5, 30), ("proactive", 0, -20), ("oracle", 0, -20), ("none", 0, 90)]
    pairs = pd.DataFrame(rows, columns=["policy", "size", "difference"])
    pairs = pairs.assign(rival="pro-rata", rival_mean=200, low=-40.0, high=40.0)
    row = break_even_curves(pairs, "size", ["pro-rata", "myopic"], None, "deaths")
    (panel,) = row.figures
    assert panel.title == "Deaths against pro-rata"
    assert drawn(panel.chart)["proactive"].get_xydata().tolist() == [[0, -0.1], [0.5, 0.15]]
    labels = {text.get_text(): text.get_position()[1] for text in panel.chart.axes[0].texts}
    assert sorted(labels, key=labels.get) == ["oracle", "proactive"]


def test_a_sweep_sets_each_case_against_its_own_pro_rata():
    table = pd.DataFrame(
        {
            "case": ["few", "few", "many", "many"],
            "policy": ["pro-rata", "oracle"] * 2,
            "infections": [100, 90, 400, 420],
        }
    )
    lines = drawn(by_case(table, "infections", "pro-rata"))
    assert list(lines["oracle"].get_xdata()) == pytest.approx([-0.1, 0.05])
    assert "pro-rata" not in lines


def test_the_tallies_of_named_conditions_share_one_caveat():
    named = {"calm": {}, "short": {"what_if.supply": 0.5}}
    study = foredose.stress(
        two_regions(), {"conditions": named}, ["pro-rata", "myopic", "proactive"]
    )
    (tallies,) = (finding for finding in study.findings if "loses in" in finding)
    assert tallies.startswith("proactive beats pro-rata in 2 of 2 conditions and loses in 0. ")
    assert (tallies.count("loses in"), tallies.count(ONE_WINDOW)) == (2, 1)


def test_folding_a_table_leaves_the_table_itself_open():
    table = pd.DataFrame({"a": ["1"]})
    page = render_page("", "", [], [Section("", [folded(table, "More"), table])])
    assert (page.count("<summary>More"), page.count("<table")) == (1, 2)
