"""Regions take their people from one file, long or wide, and their coordinates from another."""

import numpy as np
import pytest

import foredose
from published import (
    PEOPLE,
    REGIONS,
    RIGHT,
    SUPPLY,
    WEEKLY,
    campaign,
    load,
    paste_advice,
    warnings,
    write,
)

NAMED = {"coordinates": {}}
GAZETTEER = "region,latitude,longitude\nCEDAR,3,30\nAshby,1,10\nBirch,2,20\n"
WHERE = [[1, 10], [2, 20], [3, 30]]


def test_coordinates_are_read_only_if_named(tmp_path):
    assert np.isnan(load(tmp_path, coordinates=GAZETTEER).network.coordinates).all()
    scenario = load(tmp_path, NAMED)
    assert scenario.network.coordinates.tolist() == WHERE
    assert "coordinates.csv" in scenario.digests
    assert scenario.with_settings({"periods": 3}).network.coordinates.tolist() == WHERE


def test_a_gazetteer_may_hold_anything_about_other_places(tmp_path):
    others = "Zed,999,east\nZed,1,1\n,5,5\nAshby,1,10\nAshby,,\nCedar,north,\n"
    sources = NAMED | {"regions": {"leave_out": ["Cedar"]}}
    scenario = load(tmp_path, sources, coordinates=GAZETTEER + others)
    assert scenario.network.coordinates.tolist() == WHERE[:2]
    assert warnings(scenario) == []


def test_its_columns_are_guessed_and_may_hold_codes(tmp_path):
    gazetteer = "id,Lat (deg N),lng,area\nc3,3,30,7\nc1,1,10,8\nc2,2,20,9\n"
    regions = REGIONS.assign(code=["c1", "c2", "c3"])
    write(tmp_path, {"tables": NAMED}, regions=regions, coordinates=gazetteer)
    assert paste_advice(tmp_path)[1].network.coordinates.tolist() == WHERE


def test_a_region_without_coordinates_is_a_warning(tmp_path):
    scenario = load(tmp_path, NAMED, coordinates=GAZETTEER.replace("Birch", "Zed"))
    np.testing.assert_array_equal(scenario.network.coordinates[:, 0], [1, np.nan, 3])
    assert "coordinates.csv: no coordinates for Birch" in warnings(scenario)[0]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({}, "coordinates.csv: the file is missing"),
        ({"coordinates": "region,lat,lon\nZed,1,1\n"}, "no coordinates for Ashby, Birch, Cedar"),
        ({"coordinates": GAZETTEER + "Ashby,4,40\n"}, "row 5: duplicate of row 3"),
        ({"coordinates": GAZETTEER.replace(",1,", ",91,")}, "row 3, column lat: 91 is above 90"),
        ({"coordinates": GAZETTEER, "regions": REGIONS.assign(lat=1)}, "given here too"),
    ],
)
def test_bad_coordinates(tables, message, tmp_path):
    with pytest.raises(foredose.InputError, match=message):
        load(tmp_path, NAMED, **tables)


ACROSS = {"across": "region"}
BY_AGE = "{},Ashby,Birch,Cedar\n{},600000,600000,100000\n{},300000,0,400000\n"


@pytest.mark.parametrize(
    ("regions", "more"),
    [
        ("Ashby,Birch,Cedar\n900000,600000,500000\n", {}),
        ("Year,Ashby,Birch,Cedar,Source\n2029,900000,600000,500000,Census\n", {}),
        ("Ashby,Birch,Cedar\n900,600,500\n", {"scale": {"population": 1000}}),
        ("Ashby,Birch,Cedar,All\n900000,600000,500000,2000000\n", {"leave_out": ["All"]}),
        (BY_AGE.format("band", "0-59", "60+"), {"sum_over": ["band"]}),
        (BY_AGE.format("age", 0, 1), {"sum_over": "all"}),
    ],
)
def test_populations_with_a_column_for_each_region(regions, more, tmp_path):
    scenario = load(tmp_path, {"regions": ACROSS | more}, regions=regions)
    assert dict(zip(scenario.regions, scenario.network.population, strict=True)) == PEOPLE


@pytest.mark.parametrize(
    "regions",
    [
        BY_AGE.format("age", "0-59", "60+").replace(",0,", ",,"),
        "year,Ashby,Birch,Cedar\n2029,900000,600000,500000\n2028,800000,500000,400000\n",
    ],
)
def test_their_rows_get_advice(regions, tmp_path):
    scenario = paste_advice(write(tmp_path, {"tables": {"regions": ACROSS}}, regions=regions))[1]
    assert dict(zip(scenario.regions, scenario.network.population, strict=True)) == PEOPLE


def test_a_population_is_no_date_and_is_not_zero(tmp_path):
    scenario = load(tmp_path, {"regions": ACROSS}, regions="Ashby,Birch,Cedar\n20200305,6e5,5e5\n")
    assert scenario.network.population.tolist() == [20_200_305, 600_000, 500_000]
    empty = "age,Ashby,Birch,Cedar\nyoung,5,0,5\nold,5,0,6\n"
    with pytest.raises(foredose.InputError, match="row 2, column population: there are no people"):
        load(tmp_path, {"regions": ACROSS | {"sum_over": ["age"]}}, regions=empty)


def test_columns_of_text_are_left_out_of_a_wide_file(tmp_path):
    rows = WEEKLY.pivot(index="date", columns="region", values="cases").reset_index()
    rows["source"] = ["2030", *(f"Bulletin {number}" for number in range(11))]
    rows["YYYYMMDD"] = rows["date"].dt.strftime("%Y%m%d")
    scenario = load(tmp_path, {"cases": ACROSS}, cases=rows)
    np.testing.assert_allclose(campaign(scenario), RIGHT)
    assert sum("left out the column" in note.cause for note in scenario.notes) == 2
    with pytest.raises(
        foredose.InputError, match="row 2, column cases: 'Bulletin' is not a number"
    ):
        load(tmp_path, {"cases": ACROSS}, cases=rows.assign(Ashby="Bulletin"))


def test_supply_per_people_is_of_the_regions_that_are_kept(tmp_path):
    per, supply = {"supply": {"per": {"doses": 100}}}, SUPPLY.assign(doses=6)
    assert load(tmp_path, per, supply=supply).records.supply[:, 0].tolist() == [120_000] * 4
    fewer = load(tmp_path, per | {"regions": {"leave_out": ["Cedar"]}}, supply=supply)
    assert fewer.records.supply[:, 0].tolist() == [90_000] * 4
    per["supply"]["doses_per_course"] = 2
    assert load(tmp_path, per, supply=supply).records.supply[:, 0].tolist() == [60_000] * 4
    by_destination = "date,supplier,to,doses\n2030-01-07,Maker,a,3\n2030-01-07,Maker,b,4\n"
    with pytest.raises(foredose.InputError, match="rates cannot be added up"):
        load(tmp_path, per, supply=by_destination)
