"""The pages in Chromium. All these tests share one browser, and so one module."""

import xml.etree.ElementTree as ET

import pytest

from in_process import invoke
from relgrowth.dashboards.program_data import page_name
from support import HOSTILE, browser_page

DESKTOP, PHONE = 1280, 375
# Each chart has marks, and unless it is folded away has been drawn for the width that its place has now.
DRAWN = """[...document.querySelectorAll('[data-chart]')].every(chart =>
    chart.querySelector('svg .role-mark > *')
    && (chart.closest('details:not([open])')
        || Math.abs(chart.querySelector('svg').getAttribute('width') - chart.clientWidth) < 20))"""


@pytest.fixture(scope="module")
def browser():
    with browser_page() as opened:
        yield opened


@pytest.fixture
def page(browser):
    """The one page, at a desktop's width. An error in its console fails the test."""
    page, errors = browser
    errors.clear()
    resize(page, DESKTOP)
    yield page
    page.goto("about:blank")
    assert errors == []


def resize(page, width):
    page.set_viewport_size({"width": width, "height": 900})
    page.wait_for_function(DRAWN)


def open_page(page, path):
    page.goto(path.as_uri())
    page.wait_for_function(DRAWN)
    return page.locator("[data-chart]").evaluate_all("charts => charts.map(chart => chart.dataset.chart)")


def test_every_page_of_the_demo_draws_its_charts_offline_and_fits(demo, page):
    charts = {}
    widths = [DESKTOP, PHONE]
    for path in sorted(demo.workspace.reports.rglob("*.html")):
        charts[path.stem.rsplit("-", 1)[0]] = set(open_page(page, path))
        for width in widths:
            resize(page, width)
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path.name
        # The next page opens at the width that this one ended with.
        widths.reverse()
    assert charts["demko"] == {"today", "growth", "cumulative", "tracking"}
    assert charts["simulated-valve"] >= {"growth", "plan"}
    assert charts["simulated-gearbox"] >= {"projection", "fixes", "discovery", "modes"}
    assert charts["simulated-vans"] >= {"fleet_mtbf", "mcf", "cost", "units", "monthly"}
    assert (charts["pham-jung"], charts["simulated-igniter"]) == ({"arrhenius"}, {"one_shot", "one_shot_models"})


def test_notes_are_filled_in_and_folds_open_by_hand_and_for_print(demo, page):
    open_page(page, demo.workspace.reports / "programs" / f"{page_name('demko')}.html")
    assert "the band gives its bounds" in page.inner_text("main > figure figcaption")
    assert "hold the true value 90% of the time" in page.inner_text(".verdict")
    plot, explanation = page.locator("[data-chart=growth] svg"), page.get_by_text("A p-value is how often")
    assert not plot.is_visible()

    resize(page, PHONE)
    page.get_by_text("Classical growth curves").click()
    page.wait_for_function(DRAWN)
    assert (plot.is_visible(), explanation.is_visible()) == (True, False)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    # Two charts stand side by side in 240 mm, which are 907 pixels.
    assert explanation.is_visible()
    assert 435 < float(plot.get_attribute("width")) < 455
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert (plot.is_visible(), explanation.is_visible()) == (True, False)


def test_search_and_sorting(awkward, page):
    open_page(page, awkward.workspace.reports / "index.html")
    names = page.locator("#programs tbody a")
    assert names.count() == 100
    page.click("#more")
    assert names.count() == len(awkward.programs())
    page.fill("#search", "RIG 11")
    page.get_by_role("button", name="MTBF today").click()
    assert names.all_text_contents() == [f"rig {number}" for number in (11, *range(110, 120))]
    page.get_by_role("button", name="MTBF today").click()
    names.first.click()
    assert page.inner_text("h1") == "rig 119"


def test_names_stay_text_in_the_pages(awkward, page):
    reports = awkward.workspace.reports
    for name in HOSTILE:
        assert "fixes" in open_page(page, reports / "programs" / f"{page_name(name)}.html")
        assert page.text_content("h1") == name
        assert set(HOSTILE[:3]) <= set(page.locator("[data-chart=fixes] text").all_text_contents())
        assert page.locator("main u, main i, main img").count() == 0
    for name in ("index.html", "quality.html"):
        open_page(page, reports / name)
        assert page.locator("main u, main i, main img").count() == 0
    assert "<img src=x onerror=alert(1)>" in page.inner_text("#set-aside")


def test_the_verdict_says_what_is_known_and_what_is_not(awkward, page):
    expected = {
        # 500 / ln 20 is 167, and a lower bound is rounded down.
        "quiet": "(MTBF) is at least 160 <u>h, with 95% confidence.",
        "one": "One failure: a curve needs at least two",
        "stopped": "Too few failures have come since the last change",
        "CON": "1 row set aside may make this look better than it is.",
    }
    for name, sentence in expected.items():
        charts = open_page(page, awkward.workspace.reports / "programs" / f"{page_name(name)}.html")
        assert sentence in page.inner_text(".verdict")
    assert "history" in charts
    open_page(page, awkward.workspace.reports / "index.html")
    assert "changed settings: end, goal_mtbf, time_unit" in page.inner_text("#moved")
    assert "inbox/junk.csv" in page.inner_text("#problems")


def test_one_program_exports_as_a_single_file_and_as_pictures(awkward, page, tmp_path):
    for style, output in (("html", "mail.html"), ("svg", "svg"), ("png", "png")):
        exported = invoke("export", HOSTILE[0], "-w", awkward.root, "--format", style, "-o", tmp_path / output)
        assert exported.returncode == 0
    texts = ET.parse(tmp_path / "svg/fixes.svg").iter("{http://www.w3.org/2000/svg}text")
    assert HOSTILE[0] in [text.text for text in texts]
    assert (tmp_path / "png/growth.png").read_bytes().startswith(b"\x89PNG")

    with_pictures = {path.stem for path in (tmp_path / "svg").iterdir()}
    asked_for = []
    page.on("request", lambda request: asked_for.append(request.url))
    assert set(open_page(page, tmp_path / "mail.html")) == with_pictures
    assert "the band gives its bounds" in page.inner_text("main > figure figcaption")
    assert [url for url in asked_for if not url.startswith("data:")] == [(tmp_path / "mail.html").as_uri()]
