"""The report of a run shows what matters, and says it truly."""

import html
import itertools
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foredose
from foredose.experiments.compare import focus
from foredose.experiments.compare.sections.chain import supply_chain
from foredose.experiments.compare.sections.journey import journey
from foredose.experiments.compare.sections.regions import winners_and_losers
from foredose.pages import map_layout
from foredose.pages.html import Row
from foredose.pages.maps import Atlas
from foredose.pages.panels import spread_out
from foredose.results.formats import write_file
from helpers import Fixed, dated, tiny, two_regions

LOCATED = (
    "region,name,population,capacity,lat,lon\n"
    "A,<i>Alba</i>,10000,1500,50,10\nB,Bruna,20000,2500,45,10\n"
)


def figures(section):
    return [one for part in section.parts if isinstance(part, Row) for one in part.figures]


def test_the_map_shows_who_gained_even_if_pro_rata_was_not_asked_for(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **options: None)
    scenario = two_regions(regions=LOCATED)
    run = foredose.compare(scenario, {"mine": Fixed([1500, 500], [1500, 500])})
    reopened = foredose.load_run(run.save("run"))
    doses, infections, *_ = figures(winners_and_losers(reopened))
    north, south = doses.bubbles
    # Pro-rata gives A a third of the 4,000 doses.
    assert (north.tip, south.tip) == ("<i>Alba</i>: +125.0%", "Bruna: -62.5%")
    assert north.y < south.y
    assert north.radius < south.radius

    fair = foredose.compare(scenario, ["pro-rata"]).periods.groupby("region")["infections"].sum()
    change = run.periods.groupby("region")["infections"].sum() / fair - 1
    assert infections.bubbles[1].tip == f"Bruna: {change['B']:+.1%}"
    for drawn in doses, infections:
        blue = [int(one.colour[5:], 16) > int(one.colour[1:3], 16) for one in drawn.bubbles]
        assert blue == [True, False]
    page = reopened.report()
    assert page.count('<svg class="map"') == 2
    assert "<i>" not in page
    assert "<i>Alba</i> gained most" in html.unescape(page)


def test_without_a_difference_a_sentence_replaces_the_maps():
    run = foredose.compare(two_regions(regions=LOCATED), ["pro-rata", "myopic-fair@naive"])
    assert focus.protagonist(run) == "pro-rata"
    run = foredose.compare(two_regions(regions=LOCATED), ["myopic-fair@naive"])
    (sentence,) = winners_and_losers(run).parts
    assert sentence == "Every region fares the same under myopic-fair@naive as under pro-rata."


def test_doses_too_late_to_count_get_no_map():
    late = dated("date,supplier,doses", {"maker": [0, 0, 0, 900]})
    run = foredose.compare(
        two_regions(regions=LOCATED, supply=late), {"a": Fixed([0, 0], [0, 0], [0, 0], [900, 0])}
    )
    (sentence,) = winners_and_losers(run).parts
    assert sentence.endswith(
        "as under pro-rata in infections, though some get more doses or fewer."
    )


@pytest.mark.parametrize("labels", ["{:02}", "Region no. {}"])
@pytest.mark.parametrize("count", [1, 2, 21, 51, 400])
def test_no_labels_clash_and_all_is_on_the_map(count, labels):
    rng = np.random.default_rng(count)
    places = rng.normal((40, 179), 3, (count, 2))
    places[:, 1] = (places[:, 1] + 180) % 360 - 180  # astride the date line
    places[1:4] = places[0]
    places[5:6], places[6:7] = (10, 120), np.nan
    names = [labels.format(at) for at in range(count)]
    atlas = Atlas.of(names, names, places, rng.lognormal(10, 1, count))
    drawn = atlas.map("", rng.normal(0, 0.1, count), True)
    assert list(np.flatnonzero(~atlas.in_place)) == [5, 6] * (count > 2)
    labelled = [one for one in drawn.bubbles if one.label]
    assert len(labelled) == count or (atlas.crowded and len(labelled) >= 3)
    for one in drawn.bubbles:
        half = max(one.radius, 2.9 * len(one.label))
        assert half <= one.x <= drawn.width - half
        assert one.radius <= one.y <= drawn.height - one.radius
    for a, b in itertools.combinations(labelled, 2):
        assert abs(a.x - b.x) > 2.9 * len(a.label + b.label) or abs(a.label_y - b.label_y) > 11
        assert atlas.crowded or np.hypot(a.x - b.x, a.y - b.y) > a.radius + b.radius


def test_the_projection_keeps_distances_and_directions():
    middle, east, north = map_layout.project(np.array([[60, 179.5], [60, -179.5], [61, 179.5]]))
    degree = np.radians(1)
    assert east - middle == pytest.approx([degree / 2, 0], abs=0.01 * degree)
    assert north - middle == pytest.approx([0, -degree], abs=0.01 * degree)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=6))
def test_the_labels_of_lines_keep_their_order_and_their_distance(ends):
    placed = spread_out(np.array(ends), 0.1)[np.argsort(ends, kind="stable")]
    assert (np.diff(placed) > 0.0999).all()
    assert 0 <= placed[0] <= placed[-1] <= 1 + 1e-9


@pytest.mark.parametrize(
    ("lead", "delay", "days"),
    [
        ({}, 0, [(0, 0), (0, 0), (0, 14), (14, 28)]),
        ({"supplier": 14}, 1, [(0, 0), (0, 14), (14, 28), (28, 42), (42, 56)]),
        (
            {"supplier": 9, "region": 4, "subregion": 3},
            2,
            [(0, 0), (0, 9), (9, 13), (13, 16), (16, 28), (28, 56), (56, 70)],
        ),
    ],
)
def test_the_timeline_ends_where_the_first_infection_is_averted(lead, delay, days):
    settings = {"logistics.lead_days": lead, "disease.immunity_delay_periods": delay}
    run = foredose.compare(tiny(settings, periods=6), ["none", "pro-rata"])
    text, timeline = journey(run).parts
    assert [(step.begins, step.ends) for step in timeline.steps] == days
    none, dosed = run.periods["infections"].to_numpy().reshape(2, -1)
    first = np.flatnonzero(none - dosed > 1e-6)[0]
    assert f"until {14 * first} days after the review" in text
    assert f": {none[first] - dosed[first]:.0f} fewer" in timeline.steps[-1].what


def test_the_timeline_claims_no_effect_that_the_run_lacks():
    def last(settings):
        section = journey(foredose.compare(tiny(settings), ["pro-rata"]))
        return section and section.parts[1].steps[-1].what

    assert "after the last period and so not counted" in last({"disease.immunity_delay_periods": 3})
    assert "averted" not in last({"what_if.efficacy": 0})
    assert last({"surprises.lost_shipments": 1}) is None
    assert last({"what_if.supply": 0}) is None


def test_only_what_differs_gets_a_chart():
    scenario = tiny({"costs.dose": 2})
    same = supply_chain(foredose.compare(scenario, {"a": Fixed(1400), "b": Fixed(1400)}))
    assert figures(same) == []
    assert same.parts[0][-1].startswith("Every policy that orders doses spent 2,800.")
    apart = supply_chain(foredose.compare(scenario, {"a": Fixed(1400), "b": Fixed(700)}))
    assert [one.title for one in figures(apart)] == [
        "Doses released and not yet given",
        "Money spent",
    ]
    assert "under b: at one time 700 doses" in apart.parts[0][0]


@pytest.mark.parametrize("policies", [["none"], ["oracle"], ["none", "incidence"]])
def test_a_run_of_one_period_has_a_report_that_points_to_evaluate(policies):
    page = foredose.compare(tiny(periods=1), policies).report()
    assert "one window" in page
    assert not re.search(r"\bnan\b", re.sub(r'src=".*?"', "", page))


@given(
    st.lists(
        st.tuples(
            st.floats(),
            st.integers(-9, 9),
            st.booleans(),
            st.none() | st.text('a ,"\né', max_size=3),
        ),
        max_size=5,
    ),
    st.sampled_from([["x"], ["a, b"], ["x", "n", "ok", "a, b"]]),
)
def test_tables_are_written_as_pandas_writes_them(tmp_path, rows, columns):
    table = pd.DataFrame(rows, columns=["x", "n", "ok", "a, b"])[columns]
    write_file(tmp_path / "table.csv", table)
    expected = table.to_csv(index=False, lineterminator="\n")
    assert (tmp_path / "table.csv").read_bytes().decode() == expected
