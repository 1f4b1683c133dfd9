"""What the pages say while a file's reading is in doubt, and what they say of each row."""

import tomllib

from relgrowth.contracts.questions import Choice, program_entry
from relgrowth.contracts.wording import sentence
from relgrowth.dashboards.overview import headlines
from relgrowth.dashboards.pages import program_page, quality_page
from relgrowth.dashboards.verdict import verdict_for
from relgrowth.flows.stages.cautions import cautions
from relgrowth.sql.result_store import Results
from report_pages import data_of, overview_of, section_of, texts_in, views_of
from support import only

GOAL = "[program.log]\ngoal_mtbf = 2\n"
ANSWER = '[[source]]\nfiles = "log.csv"\nunused = "<b>Result"\n'
CHECKS = "hours,<b>Result\n" + "".join(f"{100 * row},{'PASS' if row % 3 else 'FAIL'}\n" for row in range(1, 13))


def test_a_provisional_page_opens_with_its_questions_and_demonstrates_no_goal():
    page = program_page(data_of(CHECKS, GOAL))
    assert page.index('id="questions"') < page.index('class="verdict"')
    question = only(texts_in(section_of(page, "questions"), "li"))
    assert question.startswith('inbox/log.csv: "<b>Result"')
    assert "[[source]]" in question
    assert "<b>Result" not in page
    verdict = verdict_for(data_of(CHECKS, GOAL))
    assert verdict.headline.startswith("Provisional: ")
    assert "The goal of 2 hours is not judged while questions about the files are open." in verdict.findings
    assert "is demonstrated" not in page


def test_once_answered_the_page_is_like_any_other():
    page = program_page(data_of(CHECKS, GOAL + ANSWER))
    assert "rovisional" not in page
    assert "is demonstrated" in page


def test_the_overview_the_terminal_and_the_quality_page_all_mark_it():
    views = views_of(CHECKS)
    overview = overview_of(views)
    assert "<b>1</b> open question" in overview
    asked = only(texts_in(section_of(overview, "asked"), "li"))
    assert asked.startswith('inbox/log.csv: "<b>Result"')
    assert asked.endswith("Provisional until it is answered: log.")
    assert only(headlines(views)).cells()["note"].startswith("provisional")
    assert len(texts_in(section_of(quality_page(views), "questions"), "li")) == 1
    assert "provisional" not in " ".join(texts_in(overview_of(views_of(CHECKS, ANSWER)), "main"))


def test_only_a_row_that_could_be_a_failure_warns_of_a_hopeful_mtbf():
    log = "hours,event\n10,failure\n50,failure\n90,failure\n200,end\n"
    for row, warns in (("x,failure\n", True), ("x,start\n", False)):
        data = data_of(log + row)
        assert data.assessment["quarantined"] == 1
        assert ("look better than it is" in verdict_for(data).headline) == warns
        assert ("look better than it is" in overview_of(views_of(log + row))) == warns


def test_the_quality_page_accounts_for_every_row():
    log = "Rig log\nhours,relevant,kind\n10,yes,a\n20,no,a\nx,yes,a\n40,yes,b\n90,yes,a\n"
    rows = section_of(quality_page(views_of(log, '[[source]]\nfiles = "*"\nwhere = "kind = \'a\'"\n')), "rows")
    shown = dict(zip(texts_in(rows, "th"), texts_in(rows, "td"), strict=True))
    assert shown.pop("Lines passed over or left out") == "line 1: above the header; line 2: the header; line 6: `where`"
    fates = {"Counted": "2", "Not relevant": "1", "Left out": "1", "Layout": "2", "Set aside": "1"}
    assert shown == {"File": "inbox/log.csv", "Rows": "7", **fates}


def test_a_question_that_many_programs_wait_on_is_told_once_and_its_file_keeps_its_spelling(bench):
    rows = [f"{program},{time},{result}" for program in "abc" for time, result in ((5, "PASS"), (9, "FAIL"))]
    bench.put("checks.csv", "\n".join(["program,time,Result", *rows, ""]))
    bench.run_without_report()
    with Results(bench.workspace.results, read_only=True) as results:
        (told,) = cautions(results)
    assert told.startswith("a and 2 other programs are provisional. inbox/checks.csv")
    assert sentence("inbox/checks.csv names no program") == "inbox/checks.csv names no program."


def test_an_answer_for_a_whole_program_says_what_to_do_if_its_section_is_there_already():
    entry = program_entry("vans", [Choice("all were watched from new", {"start": 0})])
    assert tomllib.loads(entry) == {"program": {"vans": {"start": 0}}}
    assert "has this section already, put the setting there" in entry.splitlines()[0]
