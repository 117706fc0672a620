"""Downloads, from a portal on loopback that pages and selects."""

import email.utils
import gzip
import http.server
import shutil
import ssl
import subprocess
import threading
import time
from pathlib import Path

import pytest

import made_up_portal
import made_up_us
from foredose import InputError
from foredose.scenarios.sources.download import Client, RequestFailed
from foredose.scenarios.sources.us.sources import Sources
from helpers import cli
from made_up_portal import reply

PFIZER, PHARMACIES = "allocations_pfizer.csv", "pharmacies.csv"
DOSES = 5 * 26 * 2000  # places, weeks, doses
PAGE = b"<!DOCTYPE html>\n<html><body>Down for maintenance</body></html>\n"


@pytest.fixture
def portal(tmp_path, monkeypatch):
    with made_up_portal.serving(made_up_us.write(tmp_path / "public"), monkeypatch) as portal:
        yield portal


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds of each pause, none of which is really taken."""
    seconds = []
    monkeypatch.setattr(time, "sleep", seconds.append)
    return seconds


def doses(portal, **options):
    table = Sources(address=portal.address, **options).read(PFIZER, first_dose_allocations="number")
    return table["first_dose_allocations"].sum()


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def header(body):
    return body.splitlines(keepends=True)[0]


def test_pages_give_the_same_scenario_as_the_files_and_are_cached(portal):
    portal.most_rows = 50
    cli("data", "us", "--out", "downloaded")
    cli("data", "us", "--from", portal.folder, "--out", "read")
    assert files_in("downloaded") == files_in("read")
    pages = [query for query in portal.asked[PFIZER] if "$offset" in query]
    assert [page["$offset"] for page in pages] == ["0", "50", "100"]
    assert pages[0]["$select"] == "jurisdiction,week_of_allocations,_1st_dose_allocations"
    portal.asked.clear()
    cli("data", "us", "--out", "again")
    assert not portal.asked


def test_progress_counts_rows_or_bytes(portal):
    portal.most_rows, seen = 100, []
    doses(portal, progress=lambda *step: seen.append(step))
    size = (portal.folder / "svi_2020_county.csv").stat().st_size
    assert ("svi_2020_county.csv", size, size) in seen
    assert seen[-2:] == [(PFIZER, 100, 130), (PFIZER, 130, 130)]


def test_only_needed_columns_are_fetched_and_more_when_needed_later(portal):
    sources = Sources(address=portal.address)
    for _ in range(2):
        for column, cell in ("second_dose_allocations", "1000"), ("hhs_region", "Region 1"):
            assert set(sources.read(PFIZER, **{column: "text"})[column]) == {cell}
    selected = [query["$select"] for query in portal.asked[PFIZER] if "$offset" in query]
    assert [names.split(",")[3:] for names in selected] == [
        ["_2nd_dose_allocations"],
        ["_2nd_dose_allocations", "hhs_region"],
    ]


def test_a_refused_selection_is_made_here_instead(portal):
    portal.trouble[PFIZER] = [None, None, reply(400)]
    assert doses(portal) == DOSES
    assert "$select" not in portal.asked[PFIZER][-1]
    assert "hhs_region" not in Path("cache/us", PFIZER).read_text()


FAULTS = {
    "a web page": reply(200, PAGE),
    "it is empty": reply(200),
    "HTTP 403": reply(403),
    "cut short": reply(200, lambda body: body[:-3], length=10**6),
    "reply was cut short": reply(200, lambda body: body[:-3], length=False),
    "ends after|no rows|how many rows|none of the": reply(200, header),
    "column|how many rows|does not continue": reply(200, b"error,code\nsorry,7\n"),
}


def lasting(cause):
    """The fault, for as many requests as meet it: a reply that breaks off is asked for again."""
    return [FAULTS[cause]] * (3 if "cut short" in cause else 1)


@pytest.mark.parametrize("cause", FAULTS)
@pytest.mark.parametrize("request_number", [1, 3], ids=["count", "second page"])
def test_a_bad_reply_is_never_cached_and_the_old_address_is_tried(portal, cause, request_number):
    portal.most_rows = 50
    portal.trouble[PFIZER] = [None] * request_number + lasting(cause)
    with pytest.raises(InputError, match=rf"/resource/.*({cause}).*\n.*/api/views/.*HTTP 410"):
        doses(portal)
    assert set(files_in("cache/us")) == {"hesitancy_county.csv", "svi_2020_county.csv"}
    portal.trouble[PFIZER] = [None] * request_number + lasting(cause)
    portal.old_address_works = True
    assert doses(portal) == DOSES
    assert portal.asked[PFIZER][-1] == {"accessType": "DOWNLOAD"}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_bad_reply_for_a_plain_file_says_what_to_save_where(portal, cause, tmp_path):
    portal.trouble[PHARMACIES] = lasting(cause)
    path = tmp_path / "cache/us" / PHARMACIES
    with pytest.raises(InputError, match=cause) as raised:
        Sources(address=portal.address).read(PHARMACIES, county_fips="text")
    assert f"save {portal.address(PHARMACIES)} as {path}" in str(raised.value)
    assert not path.exists()


def test_a_well_formed_reply_that_lacks_a_state_is_not_cached(portal):
    made_up_us.drop_rows(portal.folder / PFIZER, "Texas")
    assert "HTTP 200, but it has nothing for Texas" in cli("data", "us", code=2)
    assert PFIZER not in files_in("cache/us")


def test_a_bad_cache_heals(portal):
    cli("data", "us", "--from", portal.folder, "--out", "read")
    cache = made_up_us.write(Path("cache/us"))
    (cache / "cdc_cases.csv").write_bytes(PAGE)
    (cache / PFIZER).write_bytes(header((cache / PFIZER).read_bytes()))
    made_up_us.drop_rows(cache / "svi_2020_county.csv", "Texas")
    cli("data", "us", "--out", "healed")
    assert files_in("healed") == files_in("read")
    assert set(portal.asked) == {"cdc_cases.csv", PFIZER, "svi_2020_county.csv"}


def test_retry_after_is_honoured_in_seconds_or_as_a_date(portal, waits):
    later, seen = email.utils.formatdate(time.time() + 100, usegmt=True), []
    portal.trouble[PFIZER] = [reply(429, Retry_After="7"), reply(503, Retry_After=later)]
    assert doses(portal, progress=lambda name, *_: seen.append(name)) == DOSES
    assert waits[0] == 7
    assert 7 < waits[1] <= 100
    assert f"{PFIZER}: waiting 7 s, as the server asks" in seen


def test_an_unreadable_retry_after_is_an_ordinary_retry(portal):
    portal.trouble[PFIZER] = [reply(503, Retry_After="soon")]
    assert doses(portal) == DOSES


def test_a_huge_wait_is_reported_and_the_server_left_alone(portal, waits):
    portal.trouble[PFIZER] = [reply(429, Retry_After="86400")]
    with pytest.raises(InputError, match=r"HTTP 429.*86400.*limit of 120 seconds"):
        doses(portal)
    assert (waits, len(portal.asked[PFIZER])) == ([], 1)


def test_a_silent_server_times_out(portal):
    doses(portal)  # caches the county list
    over = threading.Event()
    portal.trouble[PHARMACIES] = [lambda *_: over.wait(60)]
    with pytest.raises(InputError, match="timed out"):
        Sources(address=portal.address, timeout=0.1, retries=0).read(PHARMACIES, county_fips="text")
    over.set()


def test_county_cases_are_optional_only_where_they_do_not_exist(portal):
    name = "jhu_11-28-2020.csv"
    portal.trouble[name] = [reply(500)] * 3
    assert "HTTP 500" in cli("data", "us", code=2)
    assert len(portal.asked[name]) == 3
    (portal.folder / name).unlink()
    assert f"without {name}" in cli("data", "us")


BREAKS = {
    "short of its length": FAULTS["cut short"],
    "with no length": FAULTS["reply was cut short"],
    "within a chunk": reply(200, b"ff\r\nsome", length=False, Transfer_Encoding="chunked"),
    "compressed": reply(
        200, lambda body: gzip.compress(body)[:30], length=10**6, Content_Encoding="gzip"
    ),
}


@pytest.mark.parametrize("how", BREAKS)
def test_a_body_that_breaks_off_is_asked_for_again(portal, waits, how):
    portal.trouble[PHARMACIES] = [BREAKS[how]] * 2
    body = Client(PHARMACIES).get(portal.address(PHARMACIES))
    assert (body, waits) == ((portal.folder / PHARMACIES).read_bytes(), [0.5, 1])


def test_only_the_page_that_broke_off_is_asked_for_again(portal):
    portal.most_rows = 50
    portal.trouble[PFIZER] = [None] * 3 + [FAULTS["cut short"]]
    assert doses(portal) == DOSES
    assert [query["$offset"] for query in portal.asked[PFIZER][2:]] == ["0", "50", "50", "100"]


def test_a_body_that_stalls_is_asked_for_again(portal):
    over = threading.Event()

    def stall(handler, body):
        FAULTS["cut short"](handler, body)
        over.wait(60)

    portal.trouble[PHARMACIES] = [stall]
    body = Client(PHARMACIES, timeout=0.5).get(portal.address(PHARMACIES))
    over.set()
    assert body == (portal.folder / PHARMACIES).read_bytes()


@pytest.fixture
def self_signed(monkeypatch):
    """The address of a server on loopback whose certificate is own.pem."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is needed to make a certificate")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        "-keyout own.key -out own.pem -subj /CN=own -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(command.split(), check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("own.pem", "own.key")

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            reply(200, b"a,b\n")(self)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE":
        monkeypatch.delenv(name, raising=False)
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as web:
        web.socket = context.wrap_socket(web.socket, server_side=True)
        threading.Thread(target=web.serve_forever, args=[0.01], daemon=True).start()
        yield f"https://127.0.0.1:{web.server_port}/a.csv"
        web.shutdown()


def test_an_untrusted_certificate_has_a_remedy_that_works(self_signed, monkeypatch):
    with pytest.raises(RequestFailed, match=r"trusted \(self.signed .* set REQUESTS_CA_BUNDLE to"):
        Client("a.csv", retries=0).get(self_signed)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "own.pem")
    assert Client("a.csv").get(self_signed) == b"a,b\n"


@pytest.mark.parametrize("bundle", ["missing.pem", "own.key"])
def test_a_bundle_that_cannot_be_loaded_is_named(self_signed, monkeypatch, bundle):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", bundle)
    with pytest.raises(RequestFailed, match=f"REQUESTS_CA_BUNDLE is '{bundle}', which is not"):
        Client("a.csv", retries=0).get(self_signed)
