"""Every shape of log reduces to events and windows: one history gives one answer."""

import datetime as dt
import math

import numpy as np
import pytest

from answers import as_read
from relgrowth_core import crow_amsaa, crow_amsaa_grouped, fleet_power_law
from shortcuts import COUNTING
from support import assess_files, assessment, only, table, workbook

pytestmark = pytest.mark.analyses(COUNTING)

DAY0 = dt.datetime(2024, 1, 1)
TIMES, END = [24, 96, 120, 480, 1200, 1992], 2400
BETA = len(TIMES) / sum(math.log(END / time) for time in TIMES)
AGES, ENDS = {"a": [240, 1200, 1920], "b": [480], "c": []}, {"a": 2400, "b": 1440, "c": 960}
FLEET_ROWS = [(unit, age) for unit, ages in AGES.items() for age in ages]


def day(hours):
    return (DAY0 + dt.timedelta(hours=hours)).date()


def row_as_read(*arguments):
    return only(as_read(*arguments)["assessments"])


def basis(name):
    return f'[[source]]\nfiles = "*"\ntime_basis = "{name}"\n'


ONE_RIG = {
    "cumulative": (table("time", TIMES), f"[defaults]\nend = {END}"),
    "end row first": (
        table("time,event", [(END, "End"), *((time, "") for time in TIMES[::-1])]),
        "[defaults]\nend = 99999",
    ),
    "between": (table("time", np.diff([0, *TIMES])), basis("between") + f"[defaults]\nend = {END}"),
    "between, by its heading": (
        table("time between failures,event", [*((gap, "F") for gap in np.diff([0, *TIMES])), (END - TIMES[-1], "end")]),
        "",
    ),
    "hh:mm": (table("time", [f"{time}:00" for time in TIMES]), f"[defaults]\nend = {END}"),
    "start and stop": (table("start,stop,event", zip([0, *TIMES], [*TIMES, END], [1] * 6 + [0], strict=True)), ""),
    "calendar dates": (table("date", map(day, TIMES)), f"[defaults]\nstart = 2024-01-01\nend = {day(END - 24)}"),
    "timestamps": (
        table(
            "date,event",
            [
                (f"{DAY0 + dt.timedelta(hours=time + 5)}", event)
                for time, event in [(0, "start"), *((t, "") for t in TIMES), (END, "end")]
            ],
        ),
        "",
    ),
    "duty": (
        table("date", [day(3 * time) for time in TIMES]),
        f"[defaults]\nduty = 8\nstart = 2024-01-01\nend = {day(3 * END - 24)}",
    ),
    "meter": (
        {
            "log.csv": table("date", map(day, TIMES)),
            "meter.csv": table("date,meter", [(day(0), 5000), (day(END), 5000 + END)]),
        },
        "",
    ),
    "meter reset": (
        {
            "log.csv": table("date", map(day, TIMES)),
            "meter.csv": table("date,meter", [(day(h), h if h <= 1440 else h - 1440) for h in range(0, END + 1, 240)]),
        },
        "",
    ),
    "usage in periods": (
        {
            "log.csv": table("date", map(day, TIMES)),
            "use.csv": table("date,usage", [(day(h), 240) for h in range(240, END + 1, 240)]),
        },
        "",
    ),
    "two files": (
        {
            "a.csv": table("program,time", [("Rig 1", t) for t in TIMES[:4]]),
            "b.csv": table("program,time", [("rig1", t) for t in TIMES[2:]]),
        },
        f'[program."RIG 1"]\nend = {END}',
    ),
}


@pytest.mark.parametrize("shape", ONE_RIG)
def test_one_rig_in_every_shape(shape):
    row = assessment(*ONE_RIG[shape])
    assert (row["kind"], row["failures"], row["quarantined"], row["termination"]) == ("growth", 6, 0, "time")
    assert (row["exposure"], row["beta"], row["mtbf"]) == pytest.approx((END, BETA, END / (6 * BETA)))


def spans(unit):
    stops = [*AGES[unit], ENDS[unit]]
    return [(unit, start, stop, int(stop != ENDS[unit])) for start, stop in zip([0, *AGES[unit]], stops, strict=True)]


ENTRY = {"a": 0, "b": 240, "c": 720}
DATED = table("unit,date", [(unit, day(ENTRY[unit] + age)) for unit, age in FLEET_ROWS])
READINGS = [(unit, day(ENTRY[unit] + age), age) for unit, end in ENDS.items() for age in (0, end / 2, end)]
FLEET = {
    "ages": (
        table(
            "unit,time,event", [*((*row, "failure") for row in FLEET_ROWS), *((*row, "end") for row in ENDS.items())]
        ),
        "",
    ),
    "start and stop": (table("unit,start,stop,status", [row for unit in AGES for row in spans(unit)]), ""),
    "between": (
        table("unit,time,event", [(u, stop - start, e) for unit in AGES for u, start, stop, e in spans(unit)]),
        basis("between"),
    ),
    "ids in two columns and any case": (
        table(
            "site,no,time,event",
            [
                *(("X", unit.upper(), age, "failure") for unit, age in FLEET_ROWS),
                *(("x ", *row, "end") for row in ENDS.items()),
            ],
        ),
        '[[source]]\nfiles = "*"\ncolumns = { unit = ["site", "no"] }',
    ),
    "ages and a usage table": (
        {"log.csv": table("unit,time", FLEET_ROWS), "use.csv": table("unit,date,meter", READINGS)},
        "",
    ),
    "dates and meters": ({"log.csv": DATED, "use.csv": table("unit,date,meter", READINGS)}, ""),
    "a workbook": (
        {
            "log.xlsx": workbook(
                {
                    "failures": [line.split(",") for line in DATED.split()],
                    "usage": [["unit", "date", "meter"], *READINGS],
                }
            )
        },
        "",
    ),
    "calendar": (
        table(
            "unit,date,event",
            [
                *((u, day(h), "start") for u, h in ENTRY.items()),
                *((u, day(ENTRY[u] + ENDS[u] - 24), "end") for u in ENDS),
                *(f"{line}," for line in DATED.split()[1:]),
            ],
        ),
        "",
    ),
}


@pytest.mark.parametrize("shape", FLEET)
def test_one_fleet_in_every_shape(shape):
    row = assessment(*FLEET[shape])
    assert (row["kind"], row["units"], row["failures"], row["quarantined"], row["exposure"]) == ("fleet", 3, 4, 0, 4800)
    # Crow's two likelihood equations for units watched from age zero.
    beta, ends = row["beta"], np.array(list(ENDS.values()))
    assert row["scale"] == pytest.approx(4 / (ends**beta).sum())
    assert 4 / beta + sum(math.log(age) for _, age in FLEET_ROWS) == pytest.approx(
        row["scale"] * (ends**beta * np.log(ends)).sum()
    )


def test_growth_adds_up_all_units_time_at_each_failure():
    views = assess_files(FLEET["dates and meters"][0], '[defaults]\nkind = "growth"')
    totals = [
        sum(min(max(ENTRY[unit] + age - ENTRY[other], 0), ENDS[other]) for other in ENDS) for unit, age in FLEET_ROWS
    ]
    assert [row["time"] for row in views["failures"]] == pytest.approx(sorted(totals))
    assert only(views["assessments"])["beta"] == pytest.approx(crow_amsaa(totals, 4800).beta)


@pytest.mark.parametrize(("end", "exposure", "read_as"), [(2000, 4000, "each unit's age"), (5000, 5000, "the total")])
def test_a_summed_programs_end_is_read_the_only_way_that_it_can_be(end, exposure, read_as):
    row = row_as_read(table("unit,time", FLEET_ROWS), f'[defaults]\nkind = "growth"\nend = {end}')
    assert (row["exposure"], row["quarantined"]) == (exposure, 0)
    assert read_as in row["assumptions"]


def test_a_usage_table_with_a_column_for_each_month():
    files = {
        "log.csv": "unit,date\na,2024-01-31\nb,2024-02-29\na,2024-03-31\n",
        "use.csv": "unit,Jan 2024,Feb 2024,Mar 2024\na,100,0,300\nb,,50,70\nc,10,10,\n",
    }
    views = as_read(files)
    assert [(row["unit"], row["time"]) for row in views["failures"]] == [("b", 50), ("a", 100), ("a", 400)]
    assert [only(views["assessments"])[key] for key in ("units", "exposure")] == [3, 540]


def test_late_entry_and_gaps_count_only_watched_time():
    rows = [
        ("a", 100, "start"),
        ("a", 150, ""),
        ("a", 200, "end"),
        ("a", 250, ""),
        ("a", 300, "start"),
        ("a", 390, ""),
        ("a", 400, "end"),
    ]
    views = assess_files(
        table("unit,time,event", [*rows, ("a", 50, ""), ("a", 401, ""), ("b", 80, ""), ("b", 300, "end")])
    )
    assert {row["line"]: row["reason"] for row in views["quarantine"]} == {
        5: "time 250 falls in a gap in observation",
        9: "time 50 is not after the start of observation at 100",
        10: "time 401 is after the end of observation at 400",
    }
    row = only(views["assessments"])
    assert (row["exposure"], row["beta"]) == pytest.approx(
        (500, fleet_power_law([[150], [390], [80]], [200, 400, 300], [100, 300, 0]).beta)
    )


def test_failures_that_the_usage_cannot_place_are_set_aside_with_the_reason():
    log = "unit,date\na,2024-01-05\na,2023-12-01\na,2024-06-01\nz,2024-01-05\na,2024-01-08\n"
    views = as_read(
        {
            "log.csv": log,
            "use.csv": "unit,date,meter\na,2024-01-01,0\na,2024-01-11,100\nb,2024-01-01,0\nb,2024-01-11,5\n",
        }
    )
    assert [row["time"] for row in views["failures"]] == [40, 70]
    for row, reason in zip(
        views["quarantine"],
        ["before the unit's first usage", "after the unit's last usage", "no usage for this unit"],
        strict=True,
    ):
        assert reason in row["reason"]


@pytest.mark.parametrize(
    ("readings", "exposure", "set_aside"),
    [
        ([0, 100, 200, 30, 400, 500, 600], 600, 1),
        ([0, 100, 200, 3000, 400, 500, 600], 600, 1),
        ([1000, 1100, 1200, 1198, 1400, 1500, 1600], 600, 1),
        ([0, 100, 200, 300, 90, 190, 290], 590, 0),
        ([5000, 5100, 5200, 2000, 2100, 2200, 2300], 500, 0),
    ],
    ids=["a dropped digit", "an added digit", "a small slip", "a reset", "a used meter put in"],
)
def test_a_meter_that_falls(readings, exposure, set_aside):
    meter = table("date,meter", [(day(240 * index), reading) for index, reading in enumerate(readings)])
    row = row_as_read({"log.csv": table("date", [day(24), day(1300)]), "meter.csv": meter})
    assert (row["exposure"], row["quarantined"], row["failures"]) == (exposure, set_aside, 2)


def test_both_meters_read_on_the_day_of_a_swap():
    meter = table("date,meter", [(day(0), 0), (day(240), 100), (day(240), 40), (day(480), 90)])
    assert row_as_read({"log.csv": table("date", [day(24), day(300)]), "meter.csv": meter})["exposure"] == 150


def test_a_lost_gap_takes_the_later_times_with_it():
    views = as_read("time,count\n10,1\n5,x\n5,1\nn/a,1\n7,1\n", basis("between"))
    assert [row["time"] for row in views["failures"]] == [10, 20]
    assert views["quarantine"][-1]["reason"] == "its time counts on from line 5, whose own time is unknown"


def test_gaps_that_look_like_running_times_are_questioned():
    assert "between" in row_as_read(table("time", [40, 3, 77, 12, 90, 5, 61, 8, 33, 20]))["assumptions"]


def test_an_interval_whose_count_is_lost_is_a_gap_and_not_a_zero():
    row = row_as_read("time,count\n10,8\n20,?\n30,4\n40,0\n", basis("interval_end"))
    assert (row["failures"], row["exposure"], row["quarantined"]) == (12, 30, 1)


def test_an_end_inside_an_interval_drops_that_interval_whole():
    row = row_as_read("time,count\n10,8\n20,5\n30,4\n", basis("interval_end") + "[defaults]\nend = 25")
    assert (row["failures"], row["exposure"], row["quarantined"]) == (13, 20, 1)


@pytest.mark.parametrize(
    ("log", "settings"),
    [
        ("time,count\n10,8\n20,0\n30,4\n40,0\n", basis("interval_end")),
        ("interval end,cumulative failures\n10,8\n20,8\n30,12\n", "[defaults]\nend = 40"),
        ("from,to,count\n0,10,8\n10,20,0\n20,30,4\n30,40,0\n", ""),
        ("interval length,count\n10,8\n10,0\n10,4\n10,0\n", ""),
    ],
)
def test_grouped_counts_in_every_shape(log, settings):
    row = assessment(log, settings)
    assert (row["grouped"], row["exposure"], row["quarantined"]) == (True, 40, 0)
    assert row["beta"] == pytest.approx(crow_amsaa_grouped([10, 20, 30, 40], [8, 0, 4, 0]).beta)


def test_coarse_dates_are_grouped_and_the_result_says_so():
    counts = [9, 7, 0, 6, 5, 4]
    log = table("date", [day(24 * index) for index, count in enumerate(counts) for _ in range(count)])
    row = assessment(log, '[defaults]\ntime_unit = "days"\nstart = 2024-01-01\nend = 2024-01-07')
    grouped = crow_amsaa_grouped(range(1, 8), [*counts, 0])
    assert (row["beta"], row["gof_p"]) == pytest.approx((grouped.beta, grouped.goodness_of_fit.p_value))
    assert "grouped by day" in row["assumptions"]


def test_as_of_gives_what_a_run_on_that_day_would_have():
    cut = day(1200)
    earlier = {
        name: "\n".join(line for line in text.splitlines() if line[0] == "u" or line.split(",")[1] <= str(cut))
        for name, text in FLEET["dates and meters"][0].items()
    }
    waited, then = assessment(FLEET["dates and meters"][0], as_of=cut), assessment(earlier)
    assert [waited[key] for key in ("failures", "exposure", "beta")] == [
        then[key] for key in ("failures", "exposure", "beta")
    ]
    assert "after the as-of day did not count" in waited["assumptions"]


def test_as_of_ends_a_calendar_with_that_day():
    row = assessment(*ONE_RIG["calendar dates"], as_of=day(480))
    assert (row["failures"], row["exposure"], row["quarantined"]) == (4, 504, 0)


def test_rows_marked_not_relevant_are_kept_counted_and_left_out():
    views = as_read("time,relevant\n10,yes\n20,no\n30,\n50,No\n")
    row = only(views["assessments"])
    assert (len(views["failures"]), row["failures"], row["not_relevant"], row["exposure"]) == (4, 2, 2, 50)
    assert row["beta"] == pytest.approx(crow_amsaa([10, 30], 50).beta)


@pytest.mark.parametrize(
    ("files", "failures"),
    [
        ({"a.csv": "time\n5\n5\n9\n"}, 3),
        ({"a.csv": "time\n5\n5\n9\n", "b.csv": "time\n5\n9\n9\n12\n"}, 5),
        ({"a.csv": "no,time\n1,5\n2,9\n", "b.csv": "no,time,remark\n1,9,x\n2,12,y\n"}, 3),
        ({"a.csv": "time,mode\n5,seal\n9,gear\n", "b.csv": "time,mode\n5,SEAL\n9,shaft\n"}, 3),
        ({"a.csv": "time,event_id\n5,x\n9,y\n", "b.csv": "time,event_id\n7,Y\n5,z\n"}, 3),
        ({"a.csv": "time\n5\n9\n", "b.csv": "time,event_id\n9,y\n12,z\n"}, 3),
    ],
    ids=["twins in one file", "most copies", "row counters", "modes differ", "ids", "ids added later"],
)
def test_overlapping_exports(files, failures):
    assert row_as_read(files, '[[source]]\nfiles = "*"\nprogram = "p"')["failures"] == failures


def test_the_newest_row_for_an_id_wins_unless_it_is_bad():
    files = {
        "a.csv": "program,time,event_id\np,5,x\np,9,y\np,-1,z\n",
        "b.csv": "program,time,event_id\np,6,x\np,?,y\np,20,z\n",
    }
    views = as_read(files)
    assert [row["time"] for row in views["failures"]] == [6, 9, 20]
    assert (only(views["quarantine"])["file"], only(views["quarantine"])["line"]) == ("inbox/b.csv", 3)


@pytest.mark.parametrize(
    ("files", "settings", "status"),
    [
        ({"a.csv": "program,hours\np,5\n", "b.csv": "program,minutes\np,900\n"}, "", "mixed units"),
        ({"a.csv": "program,time\np,5\n", "b.csv": "program,unit,time\np,u,9\np,v,3\n"}, "", "mixed clocks"),
        ({"a.csv": "program,tbf\np,5\np,4\n", "b.csv": "program,tbf\np,7\n"}, "", "unclear order"),
        ("date\n2024-01-01\n2024-02-01\n", '[defaults]\ntime_unit = "miles"', "no clock"),
        ("time\n5\n9\n", "[defaults]\nend = 2024-01-01", "no clock"),
        ("time,event\nx,failure\n500,end\n", "", "no usable failures"),
        ("time\n-5\n", "", "no usable"),
        ("time\n", "", "no exposure"),
        ("time\n50\n", "", "one failure"),
        ("time\n50\n50\n50\n", "[defaults]\nend = 90", "all failures at one time"),
    ],
)
def test_no_estimate_is_made_where_the_data_cannot_give_one(files, settings, status):
    row = assessment(files, settings)
    assert row["status"].startswith(status)
    assert (row["beta"], row["mtbf"], row["current_mtbf"]) == (None, None, None)
    assert (row["mtbf_low"] is None) == (status != "one failure")


@pytest.mark.parametrize(
    ("log", "settings"),
    [
        ("time,event\n1000,end\n", ""),
        ("time\n", "[program.log]\nend = 1000"),
        ("unit,time,event\na,400,end\nb,600,end\n", ""),
    ],
)
def test_no_failures_gives_the_chi_square_lower_bound(log, settings):
    row = assessment(log, settings)
    assert row["status"].startswith("no failures")
    assert (row["mtbf"], row["mtbf_high"]) == (None, None)
    assert row["mtbf_low"] == row["current_mtbf_low"] == pytest.approx(1000 / -math.log(0.05))


@pytest.mark.analyses
def test_every_default_is_recorded():
    assert assessment("time\n5\n9\n", "[defaults]\nend = 20")["assumptions"] == ""
    assert "ends at the last failure" in assessment("time\n5\n9\n")["assumptions"]
    for phrase in ("own age", "taken as a fleet", "2 of 2 units end at their last failure"):
        assert phrase in assessment(table("unit,time", FLEET_ROWS))["assumptions"]


def test_counts_that_look_like_intervals_are_questioned():
    assert "interval_end" in row_as_read("time,count\n10,8\n20,5\n30,4\n40,1\n")["assumptions"]


@pytest.mark.parametrize(
    ("year", "note"),
    [(2042, "the last date lies 18 years"), (2004, "the first date lies 20 years"), (2026, None)],
)
def test_a_year_far_from_the_others_is_pointed_out(year, note):
    assumptions = row_as_read(f"date\n2024-01-05\n2024-02-11\n2024-03-20\n{year}-02-20\n")["assumptions"]
    assert note in assumptions if note else "check its year" not in assumptions
