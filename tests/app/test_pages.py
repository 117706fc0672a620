"""The report and the lesson, in a real browser."""

import os
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

import foredose
from helpers import cli

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails if the page logs an error or asks for anything else."""
    page, complaints = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))

    def open_file(path):
        address = path.resolve().as_uri()
        page.on(
            "request",
            lambda r: r.url == address or r.url.startswith("data:") or complaints.append(r.url),
        )
        page.goto(address)
        return page

    yield open_file
    page.close()
    assert complaints == []


def fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    return page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_report(visit, small):
    name = "<script>console.error('ran')</script>"
    run = foredose.compare(small.with_settings({"name": name}), forecaster="pooled")
    page = visit(run.save("run") / "report.html")
    assert page.inner_text("h1") == name
    assert "pro-rata" in page.inner_text(".lead")
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) >= 6
    assert min(widths) > 400
    assert page.inner_text(".lead code") == "foredose evaluate"
    assert fits_a_phone(page)


def test_wide_charts_are_laid_out_again_for_a_phone(visit, three_regions):
    page = visit(foredose.backtest(three_regions, ["naive"]).save("out") / "report.html")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 600)")
    assert fits_a_phone(page)
    page.wait_for_function(
        "[...document.images].every(image => image.complete && image.naturalWidth < 420)"
    )


def test_the_lesson(visit, tmp_path):
    cli("lesson", "--out", "lesson")
    page = visit(tmp_path / "lesson/lesson.html")
    for slider, position in ("look", "3"), ("error", "5"), ("supply", "2"), ("lead", "1"):
        before = [page.inner_html(chart) for chart in ("#totals", "#waves", "#doses")]
        page.fill(f"#{slider}", position)
        after = [page.inner_html(chart) for chart in ("#totals", "#waves", "#doses")]
        assert before[:2] != after[:2], slider
        assert "NaN" not in "".join(after)

    settings = {
        "logistics.lead_days.supplier": 14,
        "what_if.supply": 1.5,
        "forecast_error.shift_periods": 5,
    }
    run = foredose.compare(
        foredose.load("two-waves", settings), ["pro-rata", "proactive@noisy-truth"]
    )
    assert all(
        f"{total:,.0f}" in page.text_content("#totals") for total in run.summary["infections"]
    )

    for step, verdict in ("Looking ahead", "fewer"), ("A bad forecast", "more"):
        page.get_by_role("button", name=step).click()
        assert page.inner_text("#verdict").endswith(f"{verdict} infections than pro-rata.")
    assert not page.is_visible("#ages")
    page.get_by_role("button", name="Who goes first").click()
    assert not page.is_visible("#sliders")
    old_first = foredose.load("three-ages", {"planning.priority": ["65+"]})
    deaths = foredose.compare(old_first, ["pro-rata"]).summary["deaths"][0]
    assert f"{deaths:,.0f}" in page.inner_text("#ages")
    assert re.search(r"more infections and \d+% fewer deaths", page.inner_text(".lead"))

    page.get_by_role("button", name="Second doses").click()
    assert not page.is_visible("#ages")
    page.fill("#first", "0")
    page.fill("#stop", "2")
    settings = {
        "planning.second_doses": "stretch",
        "products.Alder.first_dose_efficacy": 0.3,
        "surprises": {"outage_start": 6, "outage_periods": 2},
    }
    run = foredose.compare(foredose.load("second-doses", settings), ["pro-rata"])
    for measure in "infections", "late_second_doses":
        shown = page.text_content(f"[data-measure={measure}]")
        assert shown.endswith(f"Stretch{run.summary[measure][0]:,.0f}")
    assert fits_a_phone(page)
