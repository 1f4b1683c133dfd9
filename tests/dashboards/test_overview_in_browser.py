"""The overview's table in Chromium: its filters, and children under their parents."""

import pytest

from relgrowth.contracts.notes.statuses import Status
from relgrowth.dashboards.pages import static_assets
from report_pages import all_views, overview_of, rows_of
from support import browser_page

PARTS = [f"part {number}" for number in range(1, 13)]
MARKUP = "<i>{page}$&\"'</script>"


def program(name, kind="growth", parent=None, **more):
    name = f"{parent}/{name}" if parent else name
    row = {"program": name, "kind": kind, "parent": parent, "status": Status.OK().pack(), "quarantined": 0}
    return row | {"failures": 5, "provisional": False} | more


def alert(name, kind, level, state="ongoing"):
    return {"program": name, "alert_id": name, "kind": kind, "level": level, "state": state, "message": "m"}


@pytest.fixture(scope="module")
def overview(tmp_path_factory):
    programs = [
        program("truck", failures=90),
        *(program(part, parent="truck", failures=20 - number) for number, part in enumerate(PARTS)),
        program("seal", parent="truck/part 12"),
        program("vans", "fleet", failures=50, trend="worsening"),
        program("valve", failures=7),
        program("pump", failures=6, provisional=True),
        program(MARKUP, "one_shot", failures=1),
    ]
    alerts = [alert("vans", "bad_actor", "act"), alert("truck/part 11", "new_mode", "note")]
    alerts.append(alert("pump", "stale_data", "act", "resolved"))
    behind = {"failures_so_far": 7, "expected_so_far": 2, "cumulative_below_plan": True}
    plans = [{"program": "valve", "flag": "red", **behind}, {"program": "pump", "flag": "green"}]
    given = {"assessments": programs, "alerts": alerts, "plans": plans}
    folder = tmp_path_factory.mktemp("overview")
    (folder / "assets").mkdir()
    for name in ("style.css", "overview.css", "programs.js"):
        (folder / "assets" / name).write_text(static_assets()[name], encoding="utf-8")
    frames = all_views(**{view: rows_of(view, rows) for view, rows in given.items()})
    (folder / "index.html").write_text(overview_of(frames), encoding="utf-8")
    with browser_page() as (page, errors):
        yield page, (folder / "index.html").as_uri()
    assert errors == []


@pytest.fixture
def page(overview):
    page, address = overview
    page.goto(address)
    return page


def names(page):
    return page.locator("#programs tbody a").all_text_contents()


def choose(page, name, label):
    page.select_option(f"select[name={name}]", label=label)


def test_children_stand_under_their_parent_and_a_long_list_opens(page):
    family = ["truck", "part 11", *PARTS[:7]]
    assert names(page) == ["vans", "valve", *family, "pump", MARKUP]
    assert page.locator("#programs i").count() == 0
    assert page.inner_text("#count") == "Showing 13 of 18"
    page.get_by_role("button", name="4 more of truck").click()
    assert names(page)[2:-2] == [*family, *PARTS[7:10], "part 12", "seal"]

    page.get_by_role("button", name="Failures").click()
    assert names(page) == [MARKUP, "pump", "valve", "vans", "truck", "part 12", "seal", *PARTS[10::-1]]
    page.fill("#search", "SEAL")
    assert names(page) == ["truck", "part 12", "seal"]
    assert page.locator("#programs .context a").all_text_contents() == ["truck", "part 12"]


def test_filters_by_kind_flag_and_alert_work_alone_and_together(page):
    offered = page.locator("select[name=alert] option").all_text_contents()
    assert offered == ["all", "to act on (1)", "any alert (2)", "bad actor (1)", "new mode (1)", "no alert (16)"]
    for name, label, expected in [
        ("kind", "one-shot (1)", [MARKUP]),
        ("flag", "red (1)", ["valve"]),
        ("flag", "provisional (1)", ["pump"]),
        ("flag", "off plan or worsening (2)", ["vans", "valve"]),
        ("alert", "to act on (1)", ["vans"]),
        ("alert", "new mode (1)", ["truck", "part 11"]),
    ]:
        choose(page, name, label)
        assert names(page) == expected
        choose(page, name, "all")

    choose(page, "alert", "any alert (2)")
    choose(page, "kind", "growth (16)")
    assert (names(page), page.inner_text("#count")) == (["truck", "part 11"], "Showing 1 of 1: growth, any alert")
    page.fill("#search", "vans")
    assert (names(page), page.inner_text("#count")) == ([], "None found: growth, any alert, “vans”")
    page.click("#clear")
    assert len(names(page)) == 13
