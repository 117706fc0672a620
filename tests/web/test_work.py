"""The app's sliders, jobs, forms and books, without a browser."""

import datetime
import html
import io
import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pandas as pd
import pytest

import foredose
import made_up_portal
import made_up_us
from foredose.scenarios.described import described
from foredose.scenarios.sources.template import template
from foredose.web import settings_form, sliders
from foredose.web.source import Source
from foredose.web.work import job, moves
from foredose.web.work.task import INPUTS, Task
from foredose.web.workspace import UNFINISHED, Workspace
from helpers import cli
from served import named


def done_here(app, name, task, scenario=None):
    """Do a job in this process, which is quicker than starting one, and return its folder."""
    (state := app.root / "runs" / name / UNFINISHED).mkdir(parents=True)
    if scenario:
        shutil.copytree(scenario, state / INPUTS)
    task.write(state)
    job.do(state.parent)
    return state.parent


def test_a_newer_move_supersedes_an_older(app):
    def move(supply):
        return app.get("/explore/answer", scenario="two-waves", **{"what_if.supply": supply})

    with ThreadPoolExecutor(4) as pool:
        replies = dict(zip("2345", pool.map(move, "2345"), strict=True))
    assert {reply.status_code for reply in replies.values()} == {200, 409}
    assert all(f"supply={n}" in reply.text for n, reply in replies.items() if reply.ok)


@pytest.mark.parametrize(
    ("preset", "setting"),
    [("three-ages", "planning.priority"), ("second-doses", "planning.second_doses")],
)
def test_a_choice_is_offered_only_where_it_acts(preset, setting):
    scenario = foredose.load(preset)
    choices = [one for one in sliders.controls(scenario) if isinstance(one, sliders.Choice)]
    (offered,) = (one for one in choices if one.options)
    assert offered.name == setting
    assert sliders.moved(scenario, {setting: offered.shown(offered.own)}) == {}
    label = list(offered.options)[-1]
    moved = sliders.moved(scenario, {setting: label})
    *_, assignment = shlex.split(Task("run", preset, settings=moved).command())
    assert moved == {setting: offered.options[label]}
    assert "ready to run" in cli("check", preset, "--set", assignment)


def test_a_large_scenario_is_pooled_and_its_command_agrees(monkeypatch, tmp_path):
    cli("data", "synthetic", "--regions", 2, "--subregions", 3, "--periods", 3, "--out", "big")
    monkeypatch.setattr(sliders, "MOST_SITES", 4)
    settings = {"what_if.supply": 0.5}
    outcomes, _ = moves.answer(Source.named(Workspace(tmp_path), "big").version(), settings)
    options = {"policies": sliders.POLICIES, "region_level": True}
    printed = cli(*shlex.split(Task("run", "big", options, settings).command())[1:])
    assert f"{outcomes.total('proactive'):,.0f}" in printed


def test_the_form_has_every_setting_and_changes_only_what_was_changed(app):
    page = html.unescape(app.get("/settings", scenario="second-doses").text)
    assert all(f'name="{one.name}"' in page and one.help in page for one in described(["Alder"]))
    raw = Source.named(Workspace(app.root), "second-doses").raw()
    form = {field.setting.name: field.value for field in settings_form.fields(raw, ["Alder"])}
    assert settings_form.filled_in(raw, ["Alder"], form) == raw
    form |= {"products.Alder.interval_days": "21", "disease.fatality_ratio": "", "name": "7"}
    saved = foredose.load(
        app.root / named(app.post("/settings", scenario="second-doses", **form).url, "scenario")
    ).settings
    assert (saved.products["Alder"].interval_days, saved.name) == (21, "7")
    assert saved.disease.fatality_ratio is None


def test_a_guess_is_applied_only_to_the_files_that_it_was_shown_for(app, mine):
    (mine / "cases.csv").rename(mine / "confirmed.csv")
    (mine / "spare.csv").write_text("a,b\n1,2\n")
    page = app.get("/check", scenario=mine.name).text
    assert "Not used by the guess: spare.csv." in page
    assert "not applied" in app.post("/guess", scenario=mine.name, digest="old").text
    digest = re.search(r'name="digest" value="(\w+)"', page)[1]
    assert "ready to run" in app.post("/guess", scenario=mine.name, digest=digest).text


def test_a_campaign_under_way_can_only_be_planned(app, mine):
    day = foredose.load(mine).settings.date(2)
    for file in mine / "cases.csv", mine / "vaccinations.csv":
        pd.read_csv(file).query(f"date < '{day}'").to_csv(file, index=False)
    assert "it can be planned" in app.get("/check", scenario=mine.name).text
    assert "doses released" in app.get("/plan", scenario=mine.name).text


def test_a_count_replaces_only_that_days_count(app, mine):
    scenario = foredose.load(mine)
    one, other, _ = scenario.regions
    old, day = scenario.settings.start, scenario.settings.date(1)
    due = day + datetime.timedelta(2)
    rows = f"{one},5,{old},,checked\n{one},6,{day},,\n{one},7,{day},{due},\n{other},8,{day},,\n"
    (mine / "counts.csv").write_text(f"region,n,counted,arrives,remark\n{rows}")
    with (mine / "scenario.toml").open("a") as file:
        file.write('\n[tables.stock]\nfile = "counts.csv"\ncolumns = { doses = "n" }\n')
    for _ in range(2):
        counts = {f"stock:{one}:": 60, f"stock:{other}:": 8}
        app.post("/plan", scenario=mine.name, as_of=day, action="balance", **counts)
    stock = pd.read_csv(mine / "stock.csv")
    assert (stock["doses"].tolist(), stock["remark"][0]) == ([5, 7, 8, 60], "checked")
    assert foredose.load(mine).tables["stock"].file == "stock.csv"
    assert (mine / "counts.csv").read_text().endswith(rows)


def test_an_evaluation_and_its_command_agree(app, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    cli("data", "synthetic", "--regions", 2, "--subregions", 0, "--periods", 4, "--out", "tiny")
    task = Task("evaluate", "tiny", {"policies": ["incidence"], "every": 4, "seed": None})
    folder = done_here(app, "evaluation", task, "tiny")
    cli(*shlex.split(task.command())[1:], "--out", "out")
    assert pd.read_csv("out/windows.csv").equals(pd.read_csv(folder / "windows.csv"))
    assert "<iframe" in app.get("/result", name=folder).text


def test_a_case_study_that_cannot_be_fetched_and_then_can(app, tmp_path, monkeypatch):
    monkeypatch.setenv("FOREDOSE_CACHE", str(tmp_path / "cache"))
    with made_up_portal.serving(made_up_us.write(tmp_path / "public"), monkeypatch) as portal:
        portal.trouble["cdc_cases.csv"] = [made_up_portal.reply(404)] * 20
        folder = done_here(app, "us", Task("data", "us"))
        page = app.get("/result", name=folder).text
        assert "needs the internet" in page
        assert "404" in page
        portal.trouble.clear()
        job.do(folder)
    assert "ready to run" in app.get("/result", name=folder).text


def test_a_comparison_from_the_terminal_gets_its_command(app, mine):
    file = mine / "scenario.toml"
    file.write_text(file.read_text().replace("Three regions", "Retraced"))
    words = "--policy myopic --seed 3 --forecaster naive --set what_if.supply=0.5"
    cli("run", mine, *words.split(), "--out", mine / "out")
    assert f"foredose run {mine.name} {words}<" in app.get("/result", name=mine / "out").text
    (mine / "vaccinations.csv").unlink()
    assert "its command is not known" in app.get("/result", name=mine / "out").text


def test_a_newer_workbook_brings_its_new_tables_and_keeps_the_counts(app):
    name = named(app.post("/upload", {"ours.xlsx": template()}).url, "scenario")
    app.post("/plan", scenario=name, action="balance", **{"stock:North:": 7})
    book, saved = openpyxl.load_workbook(io.BytesIO(template())), io.BytesIO()
    book["vaccinations"].append(["2030-01-19", "North", 900])
    book["stock"].append(["North", 1])
    book.save(saved)
    assert "read anew" in app.post("/files", {"ours.xlsx": saved.getvalue()}, scenario=name).text
    tables = foredose.load(app.root / name).tables
    assert [tables[one].rows["doses"].sum() for one in ("vaccinations", "stock")] == [900, 7]
