"""The five steps of the app, as a newcomer takes them in Chromium."""

import os
import shlex
import shutil
from pathlib import Path

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

import foredose
from helpers import cli
from served import named, until

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PHONE, PATIENCE = {"width": 375, "height": 750}, 90_000
UNLABELLED = """[...document.querySelectorAll("input:not([type=hidden]), select, textarea")]
    .filter((one) => !one.labels.length && !one.ariaLabel).map((one) => one.name)"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(browser, app):
    """A phone at the first page. The test fails on a script's error, or a request elsewhere."""
    with browser.new_context(base_url=app.address, viewport=PHONE) as context:
        page, complaints = context.new_page(), []
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda r: r.url.startswith(app.address) or complaints.append(r.url))
        page.goto("/")
        yield page
        assert complaints == []


def usable(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert page.evaluate(UNLABELLED) == []


def press(page, name, role="button"):
    """Go on by keyboard, from a page that fits the phone and labels every field."""
    page.get_by_role(role, name=name).first.focus()
    usable(page)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def reproduced(page, app, monkeypatch):
    """Give the page's command to the command line, and return the folder that it writes."""
    program, *words = shlex.split(page.locator(".command code").text_content())
    assert program == "foredose"
    out = Path("again").resolve()
    with monkeypatch.context() as patch:
        patch.chdir(app.root)
        cli(*words, "--out", out, *["--jobs", 1] * (words[0] != "run"))
    return out


def test_start_from_the_template_and_change_a_setting(page, app):
    with page.expect_download() as download:
        page.get_by_role("link", name="download the Excel template").click()
    download.value.save_as("ours.xlsx")
    dropped = page.evaluate_handle(
        """(bytes) => { const files = new DataTransfer();
        files.items.add(new File([new Uint8Array(bytes)], "ours.xlsx")); return files; }""",
        list(Path("ours.xlsx").read_bytes()),
    )
    page.dispatch_event("h1", "drop", {"dataTransfer": dropped})
    press(page, "Check my files")
    expect(page.get_by_text("The scenario is ready to run.")).to_be_visible()

    press(page, "Change the settings", "link")
    page.get_by_text("Logistics", exact=True).click()
    page.locator("[name='logistics.wastage']").fill("2")
    press(page, "Save the settings")
    expect(page.get_by_role("alert")).to_contain_text("logistics.wastage is 2, but it should be")
    page.locator("[name='logistics.wastage']").fill("0.1")
    press(page, "Save the settings")

    folder = app.root / named(page.url, "scenario")
    expected = foredose.load("ours.xlsx", {"logistics.wastage": 0.1})
    assert foredose.load(folder).settings == expected.settings
    assert (folder / "ours.xlsx").read_bytes() == Path("ours.xlsx").read_bytes()


def test_check_italys_published_files(page, app, us_files):
    files = sorted(us_files.with_name("italy").glob("*.csv"))
    if not files:
        pytest.skip("there is no folder italy beside FOREDOSE_US_DATA")
    page.set_input_files("input[type=file]", files)
    press(page, "Check my files")
    page.get_by_label("First day").fill("2020-12-27")
    page.get_by_label("Number of periods").fill("12")
    press(page, "Read my files")
    folder = app.root / named(page.url, "scenario")
    expect(page.locator(".guess")).to_contain_text("21 regions, 59,641,488 people")
    assert "tables" not in (folder / "scenario.toml").read_text()

    press(page, "Apply this mapping")
    expect(page.get_by_text("The scenario is ready to run")).to_be_visible()
    expect(page.get_by_role("img", name="Map: Cases").locator("circle")).to_have_count(21)
    usable(page)
    assert all((folder / file.name).read_bytes() == file.read_bytes() for file in files)


def test_explore_by_keyboard_and_pin_two_cases(page, app, monkeypatch):
    press(page, "Two waves", "link")
    press(page, "Explore it", "link")
    before = page.locator(".totals strong").all_inner_texts()
    page.get_by_label("Name this case").fill("As it is")
    press(page, "Pin")

    page.get_by_label("Supply").focus()
    for key in *["ArrowLeft"] * 4, "Tab", "ArrowRight", "Tab", "Home":
        page.keyboard.press(key)
    expect(page.locator(".command")).to_contain_text("forecast_error.scale=0")
    expect(page.locator(".headline")).to_contain_text("shown the true future")
    after = page.locator(".totals strong").all_inner_texts()
    page.get_by_label("Name this case").fill("<i>Scarce</i>")
    press(page, "Pin")
    summary = foredose.load_run(reproduced(page, app, monkeypatch)).summary
    assert after == [f"{value:,.0f}" for value in summary["infections"]] != before

    expect(page.locator(".pins table")).to_have_count(2)
    scarce, usual = page.locator(".pins article").all()
    expect(scarce).to_contain_text("<i>Scarce</i>")
    expect(scarce).to_contain_text("Supply: 80% · Lead time: 1 day ")
    assert scarce.locator("td:nth-child(2)").all_inner_texts() == after
    assert usual.locator("td:nth-child(2)").all_inner_texts() == before
    press(page, "Unpin As it is")
    expect(page.locator(".pins article")).to_have_count(1)
    assert len(foredose.load_run(app.root / "runs/two-waves-as-it-is").summary) == 3


def test_run_stop_close_the_tab_and_reopen(page, app, mine, monkeypatch):
    page.goto(f"/run?scenario={mine.name}")
    stress = page.locator("form", has_text="stress test")
    stress.get_by_text("Options").click()
    Path("noise.toml").write_text("policies = ['pro-rata']\nbase.surprises.beta_noise = 0.1")
    stress.get_by_label("File of conditions").set_input_files("noise.toml")
    stress.get_by_label("Runs of each condition").fill("5000")
    press(page, "Run a stress test")
    folder = app.root / named(page.url, "name")
    (job,) = (one for one in psutil.Process(app.process.pid).children() if is_for(one, folder))
    until(lambda: any(file.stat().st_size for file in folder.glob("journal.jsonl")))
    expect(page.locator("progress[value]")).to_be_visible()
    family = [job, *job.children(recursive=True)]
    assert len(family) > 1 or os.cpu_count() == 1
    press(page, "Stop")
    expect(page.get_by_role("button", name="Go on")).to_be_visible()
    until(lambda: not any(map(is_alive, family)), seconds=10)

    press(page, "Change the choices", "link")
    comparison = page.locator("form", has_text="comparison")
    comparison.get_by_text("Options").click()
    for policy in "myopic", "proactive", "hedged":
        comparison.locator(f"[value={policy}]").uncheck()
    press(page, "Run a comparison")
    name, context = named(page.url, "name"), page.context
    page.close()
    page = context.new_page()
    page.goto("/results")
    press(page, name, "link")
    expect(page.frame_locator("iframe").locator(".lead")).to_contain_text("pro-rata")
    usable(page)
    again = reproduced(page, app, monkeypatch)
    assert (again / "summary.csv").read_text() == (app.root / name / "summary.csv").read_text()

    shutil.copytree(again, app.root / "runs/from-a-terminal")
    page.goto("/results")
    press(page, "runs/from-a-terminal", "link")
    expect(page.locator(".command")).to_contain_text("foredose run ")
    expect(page.frame_locator("iframe").get_by_text("Plain")).to_be_visible()


def is_for(process, folder):
    return is_alive(process) and str(folder.resolve()) in process.cmdline()


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_plan_overrule_and_confirm_once(page, app, mine, monkeypatch):
    region, *others = foredose.load(mine).regions
    page.goto(f"/plan?scenario={mine.name}")
    page.get_by_label(f"Stock of {region}").fill("500")
    press(page, "Save, and show the balance")
    expect(page.locator("#balance")).to_contain_text("500 in stock")
    page.get_by_label("Policy").select_option("pro-rata")
    press(page, "Work out the order")

    page.get_by_label(f"Overrule {region}").fill("1000")
    first = named(page.url, "name")
    press(page, "See what that costs")
    expect(page.locator(".findings")).to_contain_text(f"Fixing the order for {region} is expected")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the workbook").click()
    download.value.save_as("orders.xlsx")
    orders = pd.read_excel("orders.xlsx")
    assert orders["doses"][0] == 1000

    second = named(page.url, "name")
    press(page, "Confirm the order")
    expect(page.get_by_text("This order is recorded.")).to_be_visible()
    assert app.post("/confirm", name=second).status_code == 200
    assert "Nothing was recorded" in app.post("/confirm", name=first).text
    assert pd.read_csv(mine / "ordered.csv")["doses"].tolist() == orders["doses"].tolist()
    # The scenario now has that order, so the command must name the copy from before.
    assert pd.read_csv(reproduced(page, app, monkeypatch) / "orders.csv").equals(orders)

    press(page, "Go to the next review", "link")
    next_day = foredose.load(mine).settings.date(1)
    expect(page.get_by_label("Day of the review")).to_have_value(str(next_day))
    expect(page.get_by_label(f"Stock of {others[0]}")).to_have_value("")


def test_explore_works_without_scripts(browser, app, mine):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(f"{app.address}/explore?scenario={mine.name}")
        page.get_by_label("Supply").press("Home")
        page.get_by_role("button", name="Run").click()
        expect(page.locator(".sentence")).to_contain_text("as many infections")
        expect(page.locator(".command")).to_contain_text("what_if.supply=0")
