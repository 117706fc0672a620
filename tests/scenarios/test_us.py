import datetime
import functools
import http.server
import threading
import time

import numpy as np
import pytest

import foredose
import made_up_us
from foredose.scenarios.loader import from_draft
from foredose.scenarios.us.importer import import_us
from foredose.scenarios.us.sources import Sources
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
    assert (
        records.supply.tolist() == [[2 * 4 * 2000] * 3] * 12
    )  # two weeks; New York City, not Guam
    np.testing.assert_allclose(records.doses[records.history + 1 :], 14_000)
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
    assert np.array_equal(given.records.supply, given.records.doses[given.records.history :])


def test_clear_errors(files):
    command = ["data", "us", "--from", files]
    assert "unknown state 'MAA'. Did you mean 'MA'?" in cli(*command, "--regions", "MAA", code=2)
    assert "allow a start from" in cli(*command, "--start", "2025-01-01", code=2)
    assert "Add --hypothetical" in cli(*command, "--start", "2021-06-13", code=2)
    (files / "pharmacies.csv").write_text("<html>Not found</html>")
    assert "pharmacies.csv: there is no column 'county_fips'" in cli(*command, code=2)
    (files / "cdc_cases.csv").unlink()
    assert "cdc_cases.csv is missing. Save https://" in cli(*command, code=2)


@pytest.fixture
def server(files, tmp_path, monkeypatch):
    """Serves the files on loopback. `trouble` maps a file to what its next requests meet."""
    monkeypatch.setenv("FOREDOSE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    asked, trouble = [], {}

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            asked.append(name := self.path[1:])
            match trouble[name].pop() if trouble.get(name) else None:
                case "busy":
                    self.send_error(503)
                case "hang":
                    time.sleep(0.5)
                case _:
                    super().do_GET()

        def log_message(self, *args):
            pass

    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Handler, directory=files)
    ) as web:
        threading.Thread(target=web.serve_forever, daemon=True).start()
        yield (lambda name: f"http://127.0.0.1:{web.server_port}/{name}"), asked, trouble
        web.shutdown()


# pooch leaves the response of a failed request for the garbage collector to close.
@pytest.mark.filterwarnings(
    "ignore::pytest.PytestUnraisableExceptionWarning", "ignore::ResourceWarning"
)
class TestDownloads:
    def test_retry_progress_and_cache(self, server, files):
        address, asked, trouble = server
        trouble["cdc_cases.csv"] = ["busy"]
        seen = []
        sources = Sources(progress=lambda *step: seen.append(step), address=address)
        assert (
            from_draft(import_us(sources)).digests == from_draft(import_us(Sources(files))).digests
        )
        assert asked.count("cdc_cases.csv") == 2
        size = (files / "cdc_cases.csv").stat().st_size
        assert ("cdc_cases.csv", size, size) in seen
        asked.clear()
        import_us(sources)
        assert asked == []

    def test_a_time_out_says_what_to_save_where(self, server, tmp_path):
        address, _, trouble = server
        trouble["pharmacies.csv"] = ["hang"]
        with pytest.raises(foredose.InputError) as raised:
            Sources(address=address, timeout=0.1, retries=0).path("pharmacies.csv")
        assert f"Save {address('pharmacies.csv')} as {tmp_path / 'cache/us/pharmacies.csv'}" in str(
            raised.value
        )
        assert list((tmp_path / "cache/us").iterdir()) == []
