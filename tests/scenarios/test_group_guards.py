"""Tables by group are matched, held and doubted as those by region are."""

import numpy as np
import pytest

import foredose
from helpers import by_group, dated, play, tiny, write_tiny
from published import paste_advice

AGES = "group,share,fatality_ratio\n0-17,0.2,0\n18-64,0.6,0.001\n65+,0.2,0.05\n"


def doses(**counts):
    """A table of doses in the first period. `counts` has each label's."""
    return by_group("doses", 0, **{label: [count] for label, count in counts.items()})


def given(scenario):
    """The doses of each group, and of all."""
    records = scenario.records
    return records.by_group.doses.sum(axis=(0, 1)).tolist(), records.doses.sum()


def warnings(scenario):
    return [str(note) for note in scenario.notes if note.warning]


@pytest.mark.parametrize(
    "labels",
    [
        ["12-17", "18-49", "50-64", "65-79", "80+"],
        ["Under 18", "18 to 49 years", "Ages 50\u201364", "65-79 yrs", "80 and over"],
        ["Y_LT18", "Y18-49", "50_64", "A65-A79", "Y_GE80"],
    ],
)
def test_finer_bands_add_up_to_their_groups(labels):
    scenario = tiny(
        groups=AGES, vaccinations=doses(**dict(zip(labels, [1, 20, 30, 400, 500], strict=True)))
    )
    assert given(scenario) == ([1, 50, 900], 951)
    assert f"counted {labels[3]!r}, {labels[4]!r} as '65+'" in str(scenario.notes)


def test_a_bands_running_total_is_carried_over_its_gap():
    counts = {"18-64": [0, 10, 20], "65-79": [0, 100, 200], "80+": [0, 50]}
    table = by_group("cumulative_doses", -1, **counts)
    assert given(tiny(groups=AGES, vaccinations=table)) == ([0, 20, 250], 270)


def test_populations_by_single_year_and_as_columns():
    people = [0 if age > 97 else 100 + 200 * (age == 0) for age in range(100)]
    long = "".join(f"A,{age},{count}\n" for age, count in enumerate(people))
    scenario = tiny(groups=AGES, populations="region,group,population\n" + long)
    np.testing.assert_allclose(scenario.network.groups.population, [[2000, 4700, 3300]])
    wide = "region,0-17,18-64,65-79,80+\nA,2000,4700,3000,300\n"
    scenario = tiny({"tables.populations.across": "group"}, groups=AGES, populations=wide)
    np.testing.assert_allclose(scenario.network.groups.population, [[2000, 4700, 3300]])


def test_other_labels_are_named_in_the_settings():
    table = doses(Adults=20, Elderly=300, **{"Care homes": 400, "60-69": 5})
    names = {"18-64": ["adults"], "65+": ["Elderly", "Care homes"], "unknown": ["60-69"]}
    scenario = tiny({"tables.groups": {"names": names}}, groups=AGES, vaccinations=table)
    assert given(scenario) == ([0, 20, 700], 725)
    with pytest.raises(foredose.InputError, match=r"names has the unknown group '66\+'"):
        tiny({"tables.groups.names": {"66+": ["old"]}}, groups=AGES)
    with pytest.raises(foredose.InputError, match="unknown group '1'"):  # a code, not an age
        tiny(groups=AGES, vaccinations=doses(**{"1": 5, "2": 5}))


@pytest.mark.parametrize(
    ("counts", "right"),
    [
        ({"18-64": 20, "65+": 700, "80+": 400}, ([0, 20, 700], 720)),
        ({"18-64": 20, "65-79": 300, "70-74": 90, "80+": 400}, ([0, 20, 700], 720)),
        ({"18-64": 20, "65+": 700, "12+": 720, "All ages": 720}, ([0, 20, 700], 720)),
        ({"18-59": 20, "60-69": 300, "70+": 400}, ([0, 20, 400], 720)),
    ],
)
def test_the_advice_counts_everyone_once(counts, right, tmp_path):
    write_tiny(tmp_path, groups=AGES, vaccinations=doses(**counts))
    assert given(paste_advice(tmp_path)[1]) == right


def test_bands_that_overlap_are_never_added():
    table = doses(**{"65+": 700, "80+": 400})
    skipping = tiny({"tables.vaccinations.ignore_unknown": True}, groups=AGES, vaccinations=table)
    assert given(skipping) == ([0, 0, 700], 700)
    with pytest.raises(foredose.InputError, match=r"row 3, column group: 80\+ overlap others"):
        tiny({"tables.groups.names": {"65+": ["80+"]}}, groups=AGES, vaccinations=table)


@pytest.mark.parametrize(("second", "warns"), [(1300, True), (580, False)])
def test_doses_beyond_a_groups_people_go_to_no_other_group(second, warns):
    table = by_group("doses", 0, **{"18-64": [100, 100], "65+": [1500, second]})
    supply = dated("date,supplier,doses", {"maker": [9000]})
    scenario = tiny(groups=AGES, vaccinations=table, supply=supply)
    assert given(scenario) == ([0, 200, 2000], 2200)
    assert scenario.records.at_reviews()[-1].doses.sum() == 2200
    (note,) = (note for note in scenario.notes if note.moved)
    assert (note.row, note.moved, note.warning) == (5, second - 500, warns)
    ledger, _ = play(scenario, "historical")
    np.testing.assert_allclose(ledger.group_given.sum(axis=(0, 1)), [0, 200, 2000], atol=1e-6)
    capped = tiny({"tables.vaccinations.cap_at_population": True}, groups=AGES, vaccinations=table)
    assert warnings(capped) == []


def test_a_region_and_its_group_can_both_be_held():
    table = doses(**{"65+": 2900, "unknown": 7600})
    assert given(tiny(groups=AGES, vaccinations=table)) == ([0, 0, 2000], 9600)


NAMES = ["0-17", "18-64", "65+"]
CONTACTS = np.array([[7, 4.5, 0.4], [1.5, 8, 0.9], [0.4, 2.7, 3]])


def matrix(contacts):
    rows = [",".join(map(str, [name, *row])) for name, row in zip(NAMES, contacts, strict=True)]
    return "\n".join([",".join(["group", *NAMES]), *rows])


def pairs(contacts):
    rows = [f"{NAMES[g]},{NAMES[k]},{cell}" for (g, k), cell in np.ndenumerate(contacts)]
    return "\n".join(["group,with,contacts", *rows])


@pytest.mark.parametrize("form", [matrix, pairs])
def test_a_transposed_matrix_is_found_and_turned(form, tmp_path):
    right = tiny(groups=AGES, contacts=form(CONTACTS))
    printed, turned = paste_advice(write_tiny(tmp_path, groups=AGES, contacts=form(CONTACTS.T)), 0)
    assert "all of '18-64' have 27,000 with '0-17', who have 3,000 with them" in printed
    np.testing.assert_allclose(turned.network.groups.mixing, right.network.groups.mixing)
    assert warnings(right) == warnings(turned) == []


def test_noise_passes_and_a_matrix_of_meetings_does_not():
    noisy = CONTACTS * [[1, 1.3, 0.6], [0.9, 1, 1.2], [1.5, 0.8, 1]]
    assert warnings(tiny(groups=AGES, contacts=matrix(noisy))) == []
    (warning,) = warnings(tiny(groups=AGES, contacts=matrix(CONTACTS * [[2], [6], [2]])))
    assert "not reciprocal" in warning
    assert "transposed" not in warning
    with pytest.raises(foredose.InputError, match='across is "group", but no heading'):
        tiny({"tables.contacts.across": "group"}, groups=AGES, contacts=pairs(CONTACTS))
