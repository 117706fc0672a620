"""Packed and parquet files give the same table, and a region is found by any of its names."""

import bz2
import gzip
import lzma
import zipfile

import pandas as pd
import pytest

import foredose
from foredose.scenarios import limits
from foredose.scenarios.reading.names import Names
from helpers import dated, tiny, write_tiny

CASES = dated("date,region,cases", {"A": [10, 20, 30, 40, 50]}, -2)


@pytest.fixture
def folder(tmp_path):
    (write_tiny(tmp_path) / "cases.csv").unlink()
    return tmp_path


def cases(folder, **source):
    scenario = foredose.load(folder, {"tables.cases": source} if source else None)
    return scenario.records.cases.ravel().tolist()


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed(folder, suffix, module):
    path, packed = folder / f"cases.csv.{suffix}", module.compress(CASES.encode())
    path.write_bytes(packed)
    assert cases(folder) == [10, 20, 30, 40, 50]
    path.write_bytes(packed[:-12])
    with pytest.raises(foredose.InputError, match="cannot be unpacked"):
        cases(folder)


def test_the_limit_holds_for_what_is_unpacked(folder, monkeypatch):
    (folder / "cases.csv.gz").write_bytes(gzip.compress(CASES.encode() + b"\n" * 5000))
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(foredose.InputError, match=r"cases.csv.gz: .* past the limit"):
        cases(folder)


def test_zip(folder):
    with zipfile.ZipFile(folder / "cases.zip", "w") as archive:
        archive.writestr("data/new.csv", CASES)
        archive.writestr("__MACOSX/data/._new.csv", "x")
        archive.writestr("README.txt", "About")
    assert cases(folder) == [10, 20, 30, 40, 50]
    with zipfile.ZipFile(folder / "cases.zip", "a") as archive:
        archive.writestr("old.csv", CASES.replace(",50", ",5"))
    with pytest.raises(foredose.InputError, match=r"holds data/new.csv, old.csv.*`member`"):
        cases(folder)
    assert cases(folder, member="old.csv")[-1] == 5


def test_parquet(folder):
    days = pd.date_range("2029-12-09", periods=5, freq="14D")
    rows = pd.DataFrame({"date": days, "region": "A", "cases": [10, 20, None, 40, 50]})
    rows.astype({"region": "category", "cases": "float32"}).to_parquet(folder / "cases.parquet")
    assert cases(folder) == [10, 20, 20, 40, 50]
    (folder / "cases.parquet").write_bytes(b"PAR1 and no more")
    with pytest.raises(foredose.InputError, match="not a readable parquet file"):
        cases(folder)


def test_files_keyed_differently_join():
    scenario = tiny(
        {"tables.regions": {"aliases": ["Sigla"], "names": {"Sud": ["S.P."]}}},
        regions="region,name,Sigla,population\n01,Côte-Nord,NO,9000\n02,Sud,SU,9000\n",
        cases=dated("date,region,cases", {"cote nord": [3] * 5, "SU": [7] * 5}, -2),
        vaccinations=dated("date,region,doses", {"1": [30], "S.P.": [70]}),
    )
    assert scenario.records.cases[-1].tolist() == [3, 7]
    assert scenario.records.doses.sum(axis=0).tolist() == [30, 70]


def test_an_own_name_wins_and_a_shared_alias_means_nothing():
    names = Names(["A", "B"], {"A": ["B", "both"], "B": ["both"]})
    assert [names.find(name) for name in ("B", "b", "both")] == ["B", "B", None]


@pytest.mark.parametrize(("other", "found"), [("Texas", "CA"), ("FR", None)])
def test_us_states_are_known_by_their_codes(other, found):
    scenario = tiny(
        regions=f"region,population\nCA,9000\n{other},9000\n",
        cases=dated("date,region,cases", {"CA": [3] * 5, other: [7] * 5}, -2),
    )
    assert {scenario.region_names.find(name) for name in ("06", "6", "California")} == {found}


def test_a_region_is_left_out_of_every_table():
    scenario = tiny(
        {"tables.regions.leave_out": ["b"]},
        regions="region,population\nA,9000\nB,9000\n",
        cases=dated("date,region,cases", {"A": [3] * 5, "B": [7] * 5}, -2),
        subregions="subregion,region,population\na1,A,9000\nb1,B,9000\n",
        sites="site,subregion,capacity\ns,a1,5\nt,b1,5\n",
    )
    assert (scenario.regions, scenario.network.sites) == (("A",), ("s",))


def test_the_hubs_locations_and_admissions_are_a_scenario(tmp_path, us_files):
    hubs = us_files.with_name("hubs")
    if not hubs.is_dir():
        pytest.skip("the hubs' files are not beside the US files")
    tables = {
        "regions": {
            "file": str(hubs / "locations.csv"),
            "columns": {"region": "abbreviation"},
            "leave_out": ["US"],
        },
        "cases": {
            "file": str(hubs / "target-hospital-admissions.csv"),
            "columns": {"region": "location", "cases": "value"},
        },
    }
    scenario = foredose.load(write_tiny(tmp_path, 4), {"start": "2024-11-24", "tables": tables})
    rows = pd.read_csv(hubs / "target-hospital-admissions.csv")
    rows = rows[rows["date"].between("2024-11-24", "2025-01-18") & (rows["location"] == "06")]
    assert len(scenario.regions) == 52
    assert scenario.records.cases[-4:, scenario.regions.index("CA")].sum() == rows["value"].sum()
