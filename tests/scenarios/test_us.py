import datetime

import numpy as np
import pytest

import foredose
import made_up_us
from foredose.scenarios.loader import from_draft
from foredose.scenarios.sources.us.importer import import_us
from foredose.scenarios.sources.us.sources import Sources
from helpers import cli


@pytest.fixture
def files(tmp_path):
    return made_up_us.write(tmp_path / "public")


def test_the_import_by_hand(files):
    scenario = from_draft(import_us(Sources(files)))
    network, records = scenario.network, scenario.records
    assert network.regions == ("MA", "NY", "TX")
    assert network.subregions[0] == "01001"
    assert network.subregion_population.tolist() == [260_000] * 6
    allocated = [2 * 4 * 2000] * 3  # two weeks; New York City, not Guam
    assert records.supply.tolist() == [allocated] * 12 + [[0] * 3] * 6
    np.testing.assert_allclose(records.doses[records.history :][1:12], 14_000)
    capacity = (
        1.25 * 14_000 * np.array([0.75, 0.25, 0.5, 0.5, 0.8, 0.2])
    )  # the last has no pharmacy
    np.testing.assert_allclose(network.site_capacity, capacity)
    np.testing.assert_allclose(network.willing, 0.8)
    assert network.infection_rate[0] == 1.5
    assert any("take their state's mean: 01001" in note for note in scenario.settings.notes)


def test_options(files):
    real = from_draft(import_us(Sources(files)))
    moved = from_draft(import_us(Sources(files), datetime.date(2020, 8, 9), hypothetical=True))
    assert np.array_equal(moved.records.supply, real.records.supply)
    assert np.array_equal(moved.network.site_capacity, real.network.site_capacity)
    assert not moved.records.has_vaccinations
    assert any("every county takes its state's" in note for note in moved.settings.notes)
    given = from_draft(import_us(Sources(files), supply="administered", regions=["ma"]))
    assert given.regions == ("MA",)
    assert np.array_equal(
        given.records.supply[:12], given.records.doses[given.records.history :][:12]
    )


def test_clear_errors(files):
    command = ["data", "us", "--from", files]
    assert "unknown state 'MAA'. Did you mean 'MA'?" in cli(*command, "--regions", "MAA", code=2)
    assert "allow a start from" in cli(*command, "--start", "2025-01-01", code=2)
    assert "Add --hypothetical" in cli(*command, "--start", "2021-06-13", code=2)
    (files / "pharmacies.csv").write_text("<html>Not found</html>")
    assert "pharmacies.csv: it is a web page" in cli(*command, code=2)
    (files / "cdc_cases.csv").unlink()
    assert "cdc_cases.csv is missing. Save https://" in cli(*command, code=2)


def test_no_file_may_be_empty(files):
    for path in files.iterdir():
        whole = path.read_bytes()
        header = whole.splitlines(keepends=True)[0]
        for content, cause in (
            (b"", "it is empty"),
            (header, "it has a header and no rows"),
            (header + b"NA," * header.count(b",") + b"NA\n", "blank in every row"),
        ):
            path.write_bytes(content)
            with pytest.raises(foredose.InputError, match=f"{path.name}: .*{cause}"):
                import_us(Sources(files))
        path.write_bytes(whole)


@pytest.mark.parametrize(
    ("name", "rows", "cause"),
    [
        ("allocations_pfizer.csv", "Texas", "nothing for Texas"),
        ("allocations_moderna.csv", "New York City", "nothing for New York City"),
        ("allocations_pfizer.csv", "12/14/2020", "nothing on 2020-12-14 for Massachusetts, New"),
        ("allocations_janssen.csv", "Texas,06/07", "nothing on 2021-06-07 for Texas"),
        ("cdc_cases.csv", "NYC,01/06", "nothing on 2021-01-06 for NYC"),
        ("cdc_cases.csv", "TX", "nothing for TX"),
        ("cdc_vaccinations.csv", "MA", "nothing for MA"),
        ("cdc_vaccinations.csv", "/2020", "nothing on 2020-12-14"),
        ("owid_vaccinations.csv", "New York", "nothing for New York"),
        ("owid_vaccinations.csv", "2021-0[5-8].*Texas", "nothing on 2021-05-29 for Texas"),
        ("svi_2020_county.csv", "Texas", "lacks counties that hesitancy_county.csv has: 48001"),
        ("hesitancy_county.csv", "^36", "nothing for NY"),
        ("pharmacies.csv", "^48", "nothing for TX"),
        ("jhu_11-28-2020.csv", "^36", "nothing for NY"),
    ],
)
def test_no_state_city_or_week_may_be_left_out(files, name, rows, cause):
    made_up_us.drop_rows(files / name, rows)
    assert f"{name}: it {'' if 'lacks' in cause else 'has '}{cause}" in cli(
        "data", "us", "--from", files, code=2
    )


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text.replace('"2,000"', "", 1), "nothing on 2020-12-14 for Massachusetts"),
        (lambda text: text.replace('"2,000"', "0"), "nothing for Massachusetts"),
        (lambda text: text.replace('"2,000"', "x", 1), "row 2, column first_dose_allocations: 'x'"),
        (lambda text: text + text.splitlines()[1], "2 rows on 2020-12-14 for Massachusetts"),
        (lambda text: text[:-12], "cut short in its last row"),
    ],
)
def test_damaged_allocations(files, damage, cause):
    path = files / "allocations_pfizer.csv"
    path.write_text(damage(path.read_text()))
    assert cause in cli("data", "us", "--from", files, code=2)
