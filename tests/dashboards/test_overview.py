"""What the overview and the quality page bring to a reader's notice."""

import numpy as np
import polars as pl

from relgrowth.contracts.notes.code import Plain
from relgrowth.contracts.notes.statuses import Status
from relgrowth.contracts.wording import bounds, estimate
from relgrowth.dashboards.overview import headlines
from relgrowth.dashboards.pages import quality_page
from relgrowth.dashboards.problems import programs_not_ok
from relgrowth.dashboards.sparklines import sparklines
from relgrowth.dashboards.worded_columns import estimates_in_words
from report_pages import all_views, overview_of, rows_of, section_of, texts_in, views_of


def note_of(status):
    return status(**dict.fromkeys(status.value_names, "x: (y)"))


def with_statuses(statuses, **more):
    rows = [
        {"program": program, "status": note_of(status).pack(), "quarantined": 0, "beta_low": 0.5, "beta_high": 2}
        for program, status in statuses.items()
    ]
    return all_views(assessments=rows_of("assessments", rows), **more)


def problems_in(frames):
    return texts_in(section_of(overview_of(frames), "problems"), "li")


THIN = [
    Status.NO_FAILURES,
    Status.ONE_FAILURE,
    Status.ONE_INTERVAL,
    Status.ONE_TIME,
    Status.NO_FIT,
    Status.POOLED_TRIALS,
]


def test_every_status_but_ok_is_told_and_only_a_fault_as_a_data_problem():
    statuses = {status.name: status for status in Status}
    frames = with_statuses(statuses)
    listed = programs_not_ok(frames["assessments"], frames["accelerated"])
    assert dict(listed.select("program", "is_fault").iter_rows()) == {
        name: status not in THIN for name, status in statuses.items() if status != Status.OK
    }
    labels = {name: status.label for name, status in statuses.items()} | {"OK": ""}
    assert {line.program: line.note for line in headlines(frames)} == labels


def test_sound_data_with_few_failures_are_no_problem():
    overview = overview_of(with_statuses({f"a{number}": Status.ONE_FAILURE for number in range(4)} | {"b": THIN[0]}))
    assert texts_in(section_of(overview, "problems"), "li") == ["None."]
    first, _, _, rest = texts_in(section_of(overview, "thin"), "li")
    assert first == f"a0: {note_of(Status.ONE_FAILURE)}."
    assert rest.startswith("2 more programs (one failure: 1; no failures: 1).")


def test_an_accelerated_test_with_its_estimate_is_no_problem():
    in_use = rows_of("accelerated", [{"program": "oven", "status": note_of(Status.OK).pack()}])
    overview = overview_of(with_statuses({"oven": Status.SEVERAL_TEMPERATURES}, accelerated=in_use))
    assert texts_in(section_of(overview, "problems"), "li") == ["None."]
    assert section_of(overview, "thin") is None


def test_an_ok_program_is_no_problem():
    assert problems_in(with_statuses({"rig": Status.OK})) == ["None."]


def test_a_one_shot_program_given_a_failure_log_is_a_data_problem():
    frames = views_of("hours\n10\n30\n90\n", '[program.rig]\nkind = "one_shot"', "rig.csv")
    assert problems_in(frames) == ["no estimate rig: no trials: a one-shot program needs a table of trials."]


def test_our_own_faults_come_first_and_a_cut_list_says_what_is_left():
    empty = {f"a{number}": Status.NO_DATA for number in range(8)}
    frames = with_statuses(empty | {"x": Status.MIXED_UNITS, "y": Plain.TEXT, "z": Status.BROKE})
    section = section_of(overview_of(frames), "problems")
    assert texts_in(section, "a") == ["z", *list(empty)[:7], "assessments.csv"]
    assert texts_in(section, "li")[-1].startswith("3 more programs (no data: 1; mixed units: 1; x: (y): 1).")
    assert 'href="tables/assessments.csv"' in section


def test_a_question_that_many_programs_wait_on_is_asked_once():
    rows = [
        {"program": f"rig {number}", "file": "all.csv", "question": Plain.TEXT(text="Why?").pack()}
        for number in range(9)
    ]
    asked = section_of(overview_of(all_views(questions=rows_of("questions", rows))), "asked")
    assert texts_in(asked, "li") == ["all.csv: Why? Provisional until it is answered: 9 programs."]


def test_a_bound_stays_on_its_side_of_the_goal_in_the_table_and_the_terminal():
    row = {"status": note_of(Status.OK).pack(), "time_unit": "hours", "current_mtbf": 220.0, "current_mtbf_high": 401.0}
    rows = [row | {"program": "a", "current_mtbf_low": 145.5, "goal_mtbf": 150.0}]
    rows += [row | {"program": "b", "current_mtbf_low": 146.5, "goal_mtbf": 145.0}]
    frames = all_views(assessments=rows_of("assessments", rows))
    assert [line.cells()["bounds"] for line in headlines(frames)] == ["140 to 410", "146 to 410"]
    assert texts_in(section_of(overview_of(frames), "all"), "td")[:4] == ["a", "220 hours", "140 to 410", "150 hours"]


def test_a_chance_of_success_is_a_percentage_that_is_never_rounded_to_certainty():
    row = {"program": "a", "kind": "one_shot", "status": note_of(Status.OK).pack(), "reliability": 0.996}
    frames = all_views(
        assessments=rows_of("assessments", [row | {"reliability_low": 0.709, "reliability_high": 0.9991}])
    )
    cells = headlines(frames)[0].cells()
    assert (cells["MTBF"], cells["bounds"]) == ("99.6% success", "70% to 99.91%")


def test_columns_are_worded_exactly_as_single_numbers_are():
    random = np.random.default_rng(18)
    size = 3000
    value = 10 ** random.uniform(-3, 7, size)
    spread = 10 ** random.uniform(-4, 0.5, size)
    columns = {"value": value, "value_low": value / (1 + spread), "value_high": value * (1 + spread)}
    # Goals lie just beside a figure or a bound. Some numbers are round, and some are missing or infinite.
    columns["goal"] = np.choose(random.integers(3, size=size), list(columns.values())) * random.normal(1, 0.01, size)
    figures = pl.DataFrame(columns).select(
        pl.when(pl.Series(random.random(size) < 0.9)).then(
            pl.when(pl.Series(random.random(size) < 0.3)).then(pl.col(name).round_sig_figs(2)).otherwise(name)
        )
        for name in columns
    )
    odd = [(5.0, 0.0, 9.0, None), (5.0, 2.0, np.inf, 5.0), (12.5, 9.99999, 100.0, 10.0), (1.15, 1.0, 2.0, None)]
    figures = pl.concat([figures, pl.DataFrame(odd, figures.schema, orient="row")])
    singly = [(estimate(row, "value", row["goal"]), bounds(row, "value", row["goal"])) for row in figures.to_dicts()]
    assert estimates_in_words(figures).rows() == singly


def test_a_sparkline_follows_the_failures_in_whatever_order_they_are_stored():
    rows = [("up", time, 2.0**time) for time in range(1, 16)] + [("flat", time, 7.0) for time in range(1, 5)]
    observed = pl.DataFrame([*rows, ("few", 1, 3.0)], ["program", "time", "cumulative_mtbf"], orient="row")
    # The last 12 of 15 doublings, at 25 / 11 letters each.
    expected = {"up": "ACFHJLOQSUXZ", "flat": "N" * 12}
    for stored in (observed, observed.reverse(), observed.sort("time")):
        assert dict(sparklines(stored).iter_rows()) == expected


def test_an_accelerated_test_with_no_estimate_in_use_says_why():
    log = "time,temperature_c\n" + "".join(f"{time},70\n" for time in (10, 30, 90, 200))
    frames = views_of(log, "[defaults]\nuse_temperature_c = 30")
    assert frames["accelerated"]["demonstrated_mtbf"].to_list() == [None]
    (problem,) = problems_in(frames)
    assert problem.startswith("no estimate log: too few levels")


def with_alerts(*deliveries):
    rows = [
        {"program": f"rig {number}", "kind": "off_plan", "message": "Behind."}
        | {"state": state, "delivered": delivered, "delivery_fault": fault}
        for number, (state, delivered, fault) in enumerate(deliveries)
    ]
    return all_views(alerts=rows_of("alerts", rows))


def test_undelivered_alerts_stand_above_all_else_with_their_causes():
    refused = "the webhook answered 403: <b>no</b>"
    owed = [("resolved", False, refused), ("ongoing", False, None), ("new", False, refused)]
    page = overview_of(with_alerts(*owed, ("new", True, None), ("new", None, None)))
    warning = section_of(page, "undelivered")
    assert texts_in(page, "h2")[0] == "3 alerts not delivered"
    assert texts_in(warning, "p")[:2] == [
        f"Cause for 2: {refused}",
        "Cause for 1: not yet sent when this page was written",
    ]
    assert texts_in(warning, "a") == ["rig 2", "rig 1", "rig 0", "alerts.csv"]


def test_alerts_that_were_delivered_or_are_not_to_be_sent_raise_no_warning():
    assert section_of(overview_of(with_alerts(("new", True, None), ("new", None, None))), "undelivered") is None


def test_cut_lists_of_files_and_notices_say_how_many_are_left():
    files = [{"file": f"{number}.csv", "status": "waiting", "current": True, "reason": "r"} for number in range(9)]
    files.append({"file": "z.csv", "status": "refused", "current": True, "reason": "r"})
    notices = [{"notice": f"notice {number}"} for number in range(9)]
    problems = problems_in(all_views(files=rows_of("files", files), notices=rows_of("notices", notices)))
    assert (problems[0], problems[8], problems[-1]) == (
        "refused z.csv: r.",
        "2 more files not loaded.",
        "1 more notice.",
    )


def test_the_quality_page_gives_each_rule_its_severity_and_the_gravest_failures_first():
    results = [("a", "critical", 0), ("b", "info", 1), ("c", "warning", 2), ("d", "critical", 1), ("d", "critical", 3)]
    checks = [
        {"file": f"{number}.csv", "suite": "ours", "rule": rule, "severity": severity, "rows": 10, "failed": failed}
        for number, (rule, severity, failed) in enumerate(results)
    ]
    section = section_of(quality_page(all_views(checks=rows_of("checks", checks))), "expectations")
    assert [cells for row in section.split("<tr>") if (cells := texts_in(row, "td"))] == [
        ["failed", "critical", "ours", "d", "20", "4"],
        ["failed", "warning", "ours", "c", "10", "2"],
        ["failed", "info", "ours", "b", "10", "1"],
        ["passed", "critical", "ours", "a", "10", "0"],
    ]
