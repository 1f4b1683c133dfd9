"""The one-page PDF for a review board."""

import dataclasses
import datetime as dt
import hashlib
import re
import xml.etree.ElementTree as ET
from itertools import combinations

import pytest

from in_process import invoke
from relgrowth.contracts.notes.code import Plain
from relgrowth.dashboards.lettering import Style, width_of
from relgrowth.dashboards.pages import program_page
from relgrowth.dashboards.program_data import gather
from relgrowth.dashboards.review_sheet import MARGIN, PAPER_HEIGHT, PAPER_WIDTH, review_sheet
from relgrowth.dashboards.review_text import Review
from relgrowth.dashboards.verdict import verdict_for
from relgrowth.flows.commands import export
from relgrowth.flows.commands.results import open_results
from relgrowth.flows.commands.review import review_of
from relgrowth.flows.stages.page_writer import program_data
from report_pages import rows_of, views_of
from support import DEMKO, only, table

RUN = {"run_id": 7, "started_at": dt.datetime(2024, 3, 1, 6), "as_of": None, "product_version": "1"}
SVG_TEXT = "{http://www.w3.org/2000/svg}text"


def words_of(sheet):
    """The sheet's own text, without the chart's."""
    return " ".join(" ".join(text.text for text in ET.fromstring(sheet.svg).findall(SVG_TEXT)).split())


def assert_all_is_on_the_page_and_apart(sheet):
    boxes = []
    for text in ET.fromstring(sheet.svg).findall(SVG_TEXT):
        style = Style(float(text.get("font-size")), text.get("font-weight") == "bold")
        left, bottom = float(text.get("x")), float(text.get("y"))
        boxes.append((left, left + width_of(text.text, style) - 0.1, bottom - style.size, bottom))
    assert max(right for _, right, _, _ in boxes) <= PAPER_WIDTH - MARGIN
    assert max(bottom for *_, bottom in boxes) <= PAPER_HEIGHT - MARGIN / 2
    assert not [
        (a, b) for a, b in combinations(boxes, 2) if a[0] < b[1] and b[0] < a[1] and a[2] < b[3] and b[2] < a[3]
    ]


def review_in(workspace, program):
    with open_results(workspace) as results:
        return review_of(workspace, results, next(program_data(results, [program])), wait=0)


@pytest.fixture(scope="module")
def review():
    views = views_of(table("hours", DEMKO), "[defaults]\ngoal_mtbf = 150")
    return Review(only(list(gather(views))), views, RUN, ["goal_mtbf = 150"], [])


def renamed(review, name):
    views = dict(review.views)
    for view, frame in views.items():
        if "program" in frame.columns:
            views[view] = frame.with_columns(frame["program"].replace("log", name))
    return dataclasses.replace(review, data=only(list(gather(views))), views=views)


def test_widths_are_those_of_the_font():
    # Liberation Sans has the widths of Helvetica, in thousandths: W 944, i 222, space 278, and a bold i 278.
    assert width_of("Wi i", Style(1000)) == pytest.approx(944 + 222 + 278 + 222, abs=1)
    assert width_of("i", Style(1000, bold=True)) == pytest.approx(278, abs=1)


def test_lists_of_any_length_fit_and_say_how_many_are_left(review):
    name = "W" * 900
    review = renamed(review, name)
    alerts = [{"program": name, "alert_id": str(n), "kind": "new_mode", "state": "new"} for n in range(300)]
    asked = [
        {"program": name, "file": f"q{n}.csv", "question": Plain.TEXT(text="Why? " * 500).pack()} for n in range(9)
    ]
    more = {"alerts": rows_of("alerts", [row | {"message": "Alarm."} for row in alerts])}
    more["questions"] = rows_of("questions", asked)
    files = [{"file": f"day{n}.csv", "version_id": n, "first_run": 1, "sha256": "0" * 64} for n in range(2000)]
    settings = [f"key{n} = 1" for n in range(100)]
    sheet = review_sheet(dataclasses.replace(review, views=review.views | more, files=files, settings=settings))

    assert_all_is_on_the_page_and_apart(sheet)
    words = words_of(sheet)
    assert "W … (cut short)" in words
    for entry, where, total in [
        (r"Alarm\.", "in the alerts view", 300),
        (r"q\d\.csv", "in the questions view", 9),
        (r"day\d+\.csv", "among those in the run_files view", 2000),
        (r"key\d+ = 1", "in the settings_versions view", 100),
    ]:
        shown = len(re.findall(entry, words))
        assert shown > 0
        assert f" {total - shown:,} more are {where}." in words


def test_a_name_is_drawn_as_it_is_or_by_its_unicode_numbers(review):
    # The font that comes with relgrowth has Cyrillic. None has a control character, or this one for private use.
    sheet = review_sheet(renamed(review, "Привод <b>&amp; \x07\U0010fffd"))
    assert "Привод <b>&amp; [U+0007][U+10FFFD]" in words_of(sheet)
    assert sheet.spelled == {"\x07", "\U0010fffd"}
    assert "no installed font" in words_of(sheet)
    assert sheet.as_pdf().startswith(b"%PDF")


@pytest.mark.parametrize("program", ["simulated-vans", "simulated-igniter"])
def test_a_fleet_and_a_one_shot_program_have_their_pages_verdict_and_a_chart(demo, program):
    review = review_in(demo.workspace, program)
    sheet, verdict = review_sheet(review), verdict_for(review.data)
    assert_all_is_on_the_page_and_apart(sheet)
    for text in (program, verdict.headline, *verdict.findings):
        assert text in words_of(sheet)
    assert 'class="marks"' in sheet.svg
    assert re.search("<figure><h3>(.*?)</h3>", program_page(review.data))[1] in words_of(sheet)


def test_it_has_the_settings_and_files_of_the_published_run_and_no_secret(bench, tmp_path):
    log = table("program,time,mode", [(program, time, "seal") for program in "ab" for time in DEMKO])
    bench.put("log.csv", log)
    bench.put("modes.csv", "mode,class,effectiveness\nseal,BD,0.7\n")
    bench.put("other.csv", "time\n5\n")
    bench.settings(
        '[[source]]\nfiles = "log.csv"\ntotals = false\n[[source]]\nfiles = "other.csv"\ndecimal = ","\n'
        '[[source]]\nfiles = "modes.csv"\ntable = "modes"\n'
        "[defaults]\nend = 2000\n[program.a]\ngoal_mtbf = 77\n[program.b]\nwhere = \"mode <> 'pwd=hunter2'\"\n"
    )
    bench.run()
    bench.settings("[defaults]\nend = 9000\n")

    review = review_in(bench.workspace, "b")
    assert [row["file"] for row in review.files] == ["inbox/log.csv", "inbox/modes.csv"]
    assert review.files[0]["sha256"] == hashlib.sha256(log.encode()).hexdigest()
    assert review.settings == [
        "confidence = 0.9",
        "end = 2000",
        'where = "(address masked)"',
        'source "log.csv": totals = false',
        'source "modes.csv": table = "modes"',
    ]

    target = tmp_path / "board.pdf"
    assert invoke("export", "b", "-w", bench.root, "-o", target).returncode == 0
    pdf = target.read_bytes()
    assert (pdf[:5], re.findall(rb"/Count (\d+)", pdf), b"/ToUnicode" in pdf) == (b"%PDF-", [b"1"], True)
    assert pdf[int(pdf.split()[-2]) :].startswith(b"xref")
    assert export._may_be_replaced(target, "pdf")
    target.write_bytes(pdf + b"a signature")
    assert not export._may_be_replaced(target, "pdf")
