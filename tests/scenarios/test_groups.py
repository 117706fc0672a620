"""The tables and settings of groups, read from files."""

import numpy as np
import pytest

import foredose
from foredose.experiments.shared.windows import moved
from helpers import by_group, dated, day, play, tiny, write_tiny

GROUPS = "group,share,fatality_ratio\nyoung,0.6,0.001\nold,0.4,0.05\n"
CONTACTS = "group,young,old\nyoung,3,1\nold,2,2\n"
TWO = "region,population\nA,10000\nB,20000\n"
TWO_CASES = dated("date,region,cases", {"A": [100] * 5, "B": [100] * 5}, -2)


def notes(scenario):
    return "\n".join(map(str, scenario.notes))


def test_without_a_table_there_is_one_group():
    groups = tiny().network.groups
    assert (groups.names, groups.population.tolist()) == (("all",), [[10000]])


@pytest.mark.parametrize(
    "contacts",
    [
        CONTACTS,
        ',"old","young"\n"Old",2,2\n"young",1,3\n',  # as R writes it, and in another order
        "Contacts a day\n\nage;young;old\nyoung;3,0;1,0\nold;2,0;2,0\n",
        "group,with,contacts\nyoung,young,3\nyoung,old,1\nold,young,2\nold,old,2\n",
    ],
)
def test_the_mixing_is_the_matrix_over_its_leading_eigenvalue(contacts):
    groups = tiny(groups=GROUPS, contacts=contacts).network.groups
    np.testing.assert_allclose(groups.mixing, [[[0.75, 0.25], [0.5, 0.5]]])


def test_groups_may_be_numbers():
    groups = "group,share,fatality_ratio\n1,60%,0.1%\n2,40%,5%\n"
    scenario = tiny({"planning.priority": [2]}, groups=groups, contacts="group,1,2\n1,3,1\n2,2,2\n")
    assert scenario.settings.planning.priority == (("2",),)
    np.testing.assert_allclose(scenario.network.groups.mixing[0, 0], [0.75, 0.25])


def test_without_contacts_each_region_mixes_in_its_own_proportions():
    populations = "region,group,population\nb,young,4040\nb,old,16160\n"
    scenario = tiny(regions=TWO, cases=TWO_CASES, groups=GROUPS, populations=populations)
    groups = scenario.network.groups
    np.testing.assert_allclose(groups.population, [[6000, 4000], [4000, 16000]])
    np.testing.assert_allclose(groups.mixing[:, 0], [[0.6, 0.4], [0.2, 0.8]])
    assert "row 2, column population: the groups of 'B' hold 101.0%" in notes(scenario)
    left = tiny(
        {"tables.regions.leave_out": ["B"]},
        **{"regions": TWO, "cases": TWO_CASES, "groups": GROUPS, "populations": populations},
    )
    np.testing.assert_allclose(left.network.groups.population, [[6000, 4000]])


def test_a_groups_willingness_multiplies_its_places():
    groups = "group,share,fatality_ratio,willing\nyoung,0.6,0,0.5\nold,0.4,0,\n"
    scenario = tiny(groups=groups, regions="region,population,willing\nA,10000,0.8\n")
    for network in scenario.network, scenario.region_level().network:
        np.testing.assert_allclose(network.willing_by_group, [[2400, 3200]])
        assert network.willing == pytest.approx([0.56])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"groups": GROUPS + "old,0.1,0\n"}, "groups.csv, row 4: duplicate of row 3"),
        ({"groups": GROUPS.replace("0.4", "0.1")}, "column share: the shares add up to 70.0%"),
        ({"groups": GROUPS + "none,0,0\n"}, "row 4, column share: the group has no people"),
        ({"groups": GROUPS.replace("0.05", "")}, "row 3, column fatality_ratio: the value is miss"),
        ({"groups": GROUPS.replace("0.4", "many")}, "row 3, column share: 'many' is not a number"),
        ({"groups": "group,share\nyoung,1\n"}, "there is no column 'fatality_ratio'"),
        (
            {"groups": "group,share,fatality_ratio,years_lost\na,.5,0,9\nb,.5,0,\n"},
            "row 3, column y",
        ),
        ({"groups": "group,share,fatality_ratio,eligible_from\na,1,0,soon\n"}, "is not a date"),
        ({"groups": "group,share,fatality_ratio,susceptibility\na,1,0,0\n"}, "no epidemic could"),
        ({"contacts": "group,young,old\nyoung,3,1\n"}, "contacts.csv: there is no row for old"),
        ({"contacts": "group,young\nyoung,3\nold,1\n"}, "contacts.csv: there is no column for old"),
        (
            {"contacts": CONTACTS.replace(",old", ",olde")},
            "unknown group 'olde'. Did you mean 'old",
        ),
        ({"contacts": CONTACTS.replace("2,2", "2,-1")}, "contacts.csv, row 3.*-1 is below 0"),
        ({"contacts": CONTACTS.replace("2,2", ",2")}, "contacts.csv, row 3.*the value is missing"),
        ({"contacts": "group,young,old\nyoung,0,1\nold,0,0\n"}, "contacts.csv: no epidemic could"),
        ({"populations": "region,group,population\nA,old,9\n"}, "row 2.*'A' has no row for young"),
        ({"populations": "region,group,population\nA,old,9\nA,young,1\n"}, "hold 0.1% of its"),
        ({"cases": by_group("cases", -2, young=[9] * 5, odd=[9] * 5)}, "row 7.*group 'odd'"),
        ({"cases": by_group("cases", -2, old=[9] * 5, Old=[9] * 5)}, "same date and region and gr"),
    ],
)
def test_a_problem_is_named(tables, message):
    with pytest.raises(foredose.InputError, match=message):
        tiny(**{"groups": GROUPS} | tables)


@pytest.mark.parametrize(
    ("settings", "groups", "message"),
    [
        ({"planning.priority": [["olde"]]}, GROUPS, "unknown group 'olde'. Did you mean 'old'"),
        ({"planning.priority": [["old"], ["old"]]}, GROUPS, "names 'old' twice"),
        ({"planning.priority": "old"}, GROUPS, "should be a list of tiers"),
        ({"planning.priority": [["old"]]}, None, "the scenario has no groups"),
        ({"pool_groups": True}, None, "the scenario has no groups"),
        ({"planning.objective": "years_lost"}, GROUPS, "Add the column years_lost"),
        ({"planning.objective": "deaths"}, None, "no deaths are counted"),
        ({"planning.objective": "deaths"}, "group,share,fatality_ratio\na,1,0\n", "no deaths are"),
        ({"disease.efficacy_against_death": 0.5}, None, "no deaths are counted"),
        ({"disease.fatality_ratio": 0.01}, GROUPS, "gives each group its own"),
    ],
)
def test_a_setting_that_cannot_act_is_refused(settings, groups, message):
    tables = {"groups": groups} if groups else {}
    with pytest.raises(foredose.InputError, match=message):
        tiny(settings, **tables)
    with pytest.raises(foredose.InputError, match=message):
        tiny(**tables).with_settings(settings)


@pytest.mark.parametrize("counted", ["cases", "cumulative_cases"])
def test_counts_by_group_add_up_with_those_of_no_known_group(counted):
    counts = {"young": [60] * 5, "old": [30] * 5, "Unknown": [10] * 5}
    if counted != "cases":
        counts = {name: np.cumsum([0, *values]) for name, values in counts.items()}
    cases = by_group(counted, -2 - (counted != "cases"), **counts)
    settings = {"tables.cases.shift_days": 13, "tables.cases.columns.group": "Age"}
    records = tiny(settings, groups=GROUPS, cases=cases.replace("group", "Age")).records
    np.testing.assert_allclose(records.cases[-5:], 100)
    np.testing.assert_allclose(records.by_group.cases[-5:, 0], [[60, 30]] * 5)


def test_groups_do_not_overlap_whatever_their_names_but_a_blank_may_be_their_total():
    groups = "group,share,fatality_ratio\n18-64,0.8,0\n18-64 at risk,0.2,0\n"
    cases = by_group("cases", -2, **{"18-64": [60] * 5, "18-64 at risk": [40] * 5, "": [100] * 5})
    (warning,) = (note for note in tiny(groups=groups, cases=cases).notes if note.warning)
    assert "row 12, column group: the rows of no known group equal the sum" in str(warning)


def test_without_groups_a_group_column_is_one_more_label(tmp_path):
    cases = by_group("cases", -2, young=[60] * 5, old=[40] * 5)
    with pytest.raises(foredose.InputError, match="They differ under 'group'"):
        tiny(cases=cases)
    scenario = tiny({"tables.cases.sum_over": ["group"]}, cases=cases, contacts="name\nAnn\n")
    assert scenario.records.cases.tolist() == [[100]] * 5
    assert scenario.records.by_group is None
    assert "contacts.csv: not used, as there is no table of groups" in notes(scenario)
    folder = write_tiny(tmp_path / "own", groups=cases)
    settings = {"tables.cases": {"file": "groups.csv", "sum_over": ["group"]}}
    assert len(foredose.load(folder, settings).network.groups) == 1


def test_pooling_gives_one_group_with_the_means():
    groups = (
        "group,share,fatality_ratio,years_lost,willing,eligible_from\n"
        f"young,0.6,0.01,60,1,{day(9)}\nold,0.4,0.06,10,0.5,{day(1)}\n"
    )
    settings = {"planning": {"priority": ["old"], "objective": "years_lost"}}
    cases = by_group("cases", -2, young=[60] * 5, old=[40] * 5)
    pooled = tiny(settings, groups=groups, cases=cases).pool_groups()
    ledger, _ = play(pooled.with_settings({"costs.dose": 1, "what_if.supply": 9}), "pro-rata")
    assert ledger.group_given[:, 0].tolist() == [[pytest.approx(2000)], [0], [0]]
    assert pooled.fatality_ratio == pytest.approx(0.03)
    assert ledger.objective_value() == pytest.approx(ledger.infections.sum() * 0.6)


def test_a_moved_campaign_keeps_the_period_of_eligibility():
    groups = f"group,share,fatality_ratio,eligible_from\nyoung,0.6,0,{day(1)}\nold,0.4,0,\n"
    cases = dated("date,region,cases", {"A": [100] * 9}, -6)
    scenario = tiny({"what_if.supply": 9}, groups=groups, cases=cases)
    ledger, _ = play(moved(scenario, day(-2), min_history=1), "pro-rata")
    np.testing.assert_allclose(ledger.group_given[:2, 0], [[0, 4000], [6000, 0]], atol=1e-6)
