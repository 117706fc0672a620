"""Whom the app answers, what a browser may name, and what bad input gets."""

import html
import http.client
import io
import shutil

import openpyxl
import psutil
import pytest

from foredose.scenarios.sources.template import template
from foredose.web.guard import UPLOAD_MB
from helpers import cli
from served import named

OUTSIDE = "leads outside the working directory"
NO_CODE = "only from the command line"


def said(reply):
    assert "Traceback" not in reply.text
    return html.unescape(reply.text)


def tables(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture
def own_code(app):
    """Names a Python file in the working directory. The test fails if that is run."""
    (app.root / "own.py").write_text("open('own.ran', 'w').close()\nclass Own: pass\n")
    yield "own.py:Own"
    assert not (app.root / "own.ran").exists()


def test_it_listens_on_loopback_only(app):
    sockets = psutil.Process(app.process.pid).net_connections()
    assert [one.laddr.ip for one in sockets if one.status == "LISTEN"] == ["127.0.0.1"]


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:{}", 200), ("other.test:{}", 400), ("localhost.test:{}", 400), ("localhost", 400)],
)
def test_another_host_is_refused(app, host, status):
    header = {"Host": host.format(app.address.rpartition(":")[2])}
    assert app.get("/", header).status_code == status


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.test"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_site_changes_nothing(app, mine, headers):
    before = tables(mine)
    assert app.post("/settings", None, headers, scenario=mine.name, name="X").status_code == 403
    assert tables(mine) == before
    app.post("/settings", None, {"Origin": app.address}, scenario=mine.name, name="X")
    assert 'name = "X"' in (mine / "scenario.toml").read_text()


@pytest.mark.parametrize(
    ("header", "value", "status", "words"),
    [
        ("Content-Length", UPLOAD_MB * 10**6 + 1, 413, f"{UPLOAD_MB} MB"),
        ("Transfer-Encoding", "chunked", 411, "how long"),
    ],
)
def test_a_large_upload_is_refused_before_its_first_byte(app, header, value, status, words):
    connection = http.client.HTTPConnection(app.address.removeprefix("http://"), timeout=10)
    connection.putrequest("POST", "/upload")
    connection.putheader("Content-Type", "multipart/form-data; boundary=x")
    connection.putheader(header, value)
    connection.endheaders()
    with connection.getresponse() as reply:
        assert reply.status == status
        assert words in reply.read().decode()
    assert f"up to {UPLOAD_MB} MB" in app.get("/").text


def test_no_form_names_code(app, mine, own_code):
    for path, form in [
        ("/run", {"kind": "run", "policy": own_code}),
        ("/run", {"kind": "run", "policy": f"proactive@{own_code}"}),
        ("/run", {"kind": "evaluate", "policy": "myopic", "forecaster": own_code}),
        ("/plan", {"policy": own_code}),
        ("/settings", {"forecast_error.like": own_code}),
        ("/settings", {"toml": f"forecast_error.like = '{own_code}'"}),
    ]:
        assert NO_CODE in said(app.post(path, scenario=mine.name, **form)), form
    assert own_code not in (mine / "scenario.toml").read_text()
    assert "neither a table" in said(app.post("/files", {"more.py": b""}, scenario=mine.name))


@pytest.mark.parametrize(
    "conditions",
    [
        "policies = ['pro-rata', '{}']",
        "forecaster = '{}'",
        "base.forecast_error.like = '{}'",
        "grid.'forecast_error.like' = ['naive', '{}']",
        "conditions.one.forecast_error = {{ like = '{}' }}",
    ],
)
def test_no_conditions_name_code(app, mine, own_code, conditions):
    files = {"own.toml": conditions.format(own_code)}
    assert NO_CODE in said(app.post("/run", files, scenario=mine.name, kind="stress"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("forecast_error.like = '{code}'", NO_CODE),
        ("forecast_error.like = '{outside}/cases.csv'", NO_CODE),
        ("tables.cases.file = '{outside}/cases.csv'", OUTSIDE),
        ("tables.stock.file = '../../../outside/cases.csv'", OUTSIDE),
    ],
)
def test_an_uploaded_toml_names_no_code_and_nothing_outside(app, mine, own_code, line, words):
    files, line = tables(mine), line.format(code=own_code, outside=app.root.parent / "outside")
    files["scenario.toml"] = f"{line}\n".encode() + files["scenario.toml"]
    reply = app.post("/upload", files)
    name = named(reply.url, "scenario")
    replies = [app.get(path, scenario=name) for path in ("/explore", "/explore/answer", "/plan")]
    replies += [reply, app.post("/run", scenario=name, kind="run", policy="myopic")]
    assert all(words in said(one) for one in replies)


def test_an_uploaded_workbook_names_nothing_outside(app):
    book, saved = openpyxl.load_workbook(io.BytesIO(template())), io.BytesIO()
    book["settings"].append(["tables.vaccinations.file", "../../../outside/vaccinations.csv"])
    book.save(saved)
    assert OUTSIDE in said(app.post("/upload", {"book.xlsx": saved.getvalue()}))


def test_no_path_or_link_leads_outside(app, mine):
    outside, result = app.root.parent / "outside", mine / "result"
    before = tables(outside)
    (mine / "door").symlink_to(outside)
    shutil.copytree(mine / "door", linked := mine / "linked")
    (linked / "cases.csv").unlink()
    (linked / "cases.csv").symlink_to(outside / "cases.csv")
    result.mkdir()
    (result / "run.json").write_text('{"format": 1}')
    (result / "report.html").symlink_to(outside / "cases.csv")
    (mine / "earlier").symlink_to(outside)
    scenarios = "../outside", outside, mine / "door", linked
    replies = [app.get("/check", scenario=name) for name in scenarios]
    replies += [
        app.get("/result/file", name=result, file="report.html"),
        app.get("/result", name="../outside"),
        app.post("/upload", workbook="../outside/cases.csv"),
        app.post("/case-study", name="italy", **{"from": linked}),
        app.post("/settings", scenario=mine.name, name="X"),
    ]
    assert [one.url for one in replies if OUTSIDE not in said(one)] == []
    (result / "report.html").unlink()
    assert "no file" in said(app.get("/result/file", name=result, file=outside / "cases.csv"))
    assert "plain name" in said(app.post("/upload", {"../../../outside/new.csv": b"1"}))
    assert tables(outside) == before


def test_bad_input_gets_the_terminals_words_beside_its_row(app, mine):
    lines = (mine / "cases.csv").read_text().splitlines()
    lines[4] = lines[4].rpartition(",")[0] + ",<b>many</b>"
    (mine / "cases.csv").write_text("\n".join(lines))
    message = cli("check", mine, code=2).partition("Error: ")[2].splitlines()[0]
    assert "row 5" in message
    assert all(message in said(app.get(p, scenario=mine.name)) for p in ("/check", "/explore"))
    page = app.get("/check", scenario=mine.name).text
    assert "<mark>&lt;b&gt;many&lt;/b&gt;</mark>" in page
    assert "<b>many" not in page


@pytest.mark.parametrize(
    ("path", "fields", "words"),
    [
        ("/explore/answer", {"what_if.supply": "nan"}, "should be a number"),
        ("/explore/answer", {"planning.equity_floor": "7"}, "less than or equal to 1"),
        ("/explore/answer", {"planning.second_doses": "hold"}, "cannot act"),
        ("/plan", {"as_of": "soon"}, "soon"),
        ("/check", {"scenario": "\0"}, "not the name of a file"),
        ("/result", {"name": "nothing"}, "no result"),
        ("/nowhere", {}, "no such page"),
    ],
)
def test_bad_fields_get_plain_words(app, mine, path, fields, words):
    reply = app.get(path, **{"scenario": mine.name} | fields)
    assert reply.status_code in (400, 404)
    assert words in said(reply)


@pytest.mark.parametrize("toml", ["[[", "", "tables = 3", "products = 1\n[tables]\ncases = 2"])
def test_broken_settings_can_be_seen_and_mended(app, mine, toml):
    sound = (mine / "scenario.toml").read_text()
    (mine / "scenario.toml").write_text(toml)
    assert all(app.get(path, scenario=mine.name).ok for path in ("/", "/check", "/settings"))
    assert "ready to run" in app.post("/settings", scenario=mine.name, toml=sound).text


def test_nothing_that_was_uploaded_is_lost(app, mine):
    files = tables(mine)
    name, twin = (named(app.post("/upload", files, title="T").url, "scenario") for _ in "12")
    assert name != twin
    app.post("/files", {"supply.csv": b"first"}, scenario=name)
    app.post("/files", {"supply.csv": b"second"}, scenario=name)
    app.post("/settings", scenario=name, name="X")
    assert tables(app.root / name / "earlier") == {
        "1-supply.csv": files["supply.csv"],
        "2-supply.csv": b"first",
        "1-scenario.toml": files["scenario.toml"],
    }
