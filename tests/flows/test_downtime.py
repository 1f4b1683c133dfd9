"""Downtime from files to the views and the page. Each expected figure is worked out by hand beside it."""

import csv
import datetime as dt
import io
import json
from collections import defaultdict

import pytest

from relgrowth.contracts.notes.availability import DowntimeGap, DowntimeUnit, NoAvailability, ServiceNote
from relgrowth.contracts.notes.statuses import Status
from relgrowth.dashboards.sections.availability import SECTION
from relgrowth.dashboards.verdict import verdict_for
from report_pages import data_of
from support import assess_files, only, read, reference

TEN_DAYS = "start = 2024-01-01\nend = 2024-01-10"
DAYS = 'time_unit = "days"\nend = 100'
# Each program's log, and its settings.
LOGS = {
    "overlaps": (
        """unit,date,downtime (h),relevant,mode,cost
        A,2024-01-02 10:00,10,yes,seal,100
        A,2024-01-02 15:00,10,yes,pin,700
        B,2024-01-02 15:00,4,yes,seal,200
        B,2024-01-05 15:00,50,no,pin,900
        B,2024-01-10 20:00,16,yes,seal,""",
        TEN_DAYS,
    ),
    "gap": (
        "date,downtime (h)\n2024-01-03 12:00,72",
        TEN_DAYS + "\ngaps = [[2024-01-04T00:00:00, 2024-01-06T00:00:00]]",
    ),
    "one-day": ("date,downtime (min)\n2024-01-03,120\n2024-01-03,180\n2024-01-07,60", TEN_DAYS),
    "one-unit": ("date,downtime (h)\n2024-01-03 01:00,5\n2024-01-03 02:00,5", TEN_DAYS),
    "restored": (
        """date,restored
        2024-01-02 10:00,2024-01-02 16:00
        2024-01-03 10:00,2024-01-03 12:00
        2024-01-04 10:00,2024-01-04 14:00
        2024-01-05 10:00,2024-01-04 10:00
        2024-01-09 12:00,""",
        TEN_DAYS,
    ),
    "whole-days": ("date,restored\n2024-01-02,2024-01-02\n2024-01-04,2024-01-06", TEN_DAYS),
    "negative": ("date,downtime (h)\n2024-01-02,3\n2024-01-04,-2\n2024-01-06,9", TEN_DAYS),
    "blanks": ("date,downtime (h)\n2024-01-02,3\n2024-01-04,\n2024-01-06,", TEN_DAYS),
    "end-rows": (
        """unit,time,event,relevant
        A,5,restored,
        A,10,failure,
        A,11,failure,
        A,12,restored,
        A,14,restored,
        A,50,failure,no
        A,60,restored,
        B,20,failure,
        B,30,failure,
        B,31,restored,
        C,90,failure,""",
        DAYS,
    ),
    "dated-ends": ("date,event\n2024-01-02 10:00,failure\n2024-01-02 22:00,restored", TEN_DAYS),
    "stopped-ends": ("hours,event\n10,failure\n10,restored\n30,failure\n30,restored", "end = 100"),
    "hours": ("hours,downtime (h)\n100,50\n120,50", "end = 1000"),
    "operating": ("operating hours,downtime (h)\n100,50\n120,50\n1000,25", "end = 1000"),
    "miles": ("miles,downtime (h)\n100,2\n900,4", ""),
    "no-unit": ("time,downtime (h)\n100,2\n900,4", ""),
    "dated-miles": ("miles,date,downtime (h)\n100,2024-01-02 00:30,2\n600,2024-01-07 00:30,4", "end = 1000"),
    "own-odometers": (
        """unit,miles,date,event,downtime (h)
        A,0,2024-01-01 01:00,reading,
        A,300,2024-01-04 01:00,failure,6
        A,900,2024-01-11 01:00,reading,
        B,0,2024-01-06 01:00,reading,
        B,200,2024-01-08 01:00,failure,10
        B,500,2024-01-11 01:00,reading,""",
        'kind = "growth"',
    ),
    "duty": ("date,downtime (h)\n2024-01-03 12:00,6", TEN_DAYS + '\nduty = 8\ntime_unit = "hours"'),
    "summed": (
        "unit,date,downtime (h)\nA,2024-01-03 12:00,6\nB,2024-01-03 13:00,6",
        TEN_DAYS + '\nduty = 8\nkind = "growth"',
    ),
    "summed-ages": ("unit,days,downtime (h)\nA,10,48\nA,11,48\nB,10,24", 'kind = "growth"\nend = 200'),
    "shared": ("unit,hours,date,downtime (h)\nA,10,2024-01-01 10:00,6\nB,90,2024-01-04 18:00,6", "end = 100"),
    "metered": ("unit,date,downtime (h)\nA,2024-01-03 12:00,6\nB,2024-01-09 00:30,10", ""),
    "intervals": ("interval end (days),count,downtime (h)\n10,2,30\n20,0,\n30,3,20", ""),
    "unnamed": ("date,downtime (h)\n2024-01-03 12:00,6\n2024-01-03 13:00,6", TEN_DAYS + "\nfleet_size = 10"),
    "batch": (
        """unit,date,restored,count
        L1,2024-01-03 12:00,2024-01-03 18:00,3
        L1,2024-01-03 13:00,2024-01-03 15:00,1""",
        "end = 2024-01-10",
    ),
    "summed-meters": (
        "unit,date,downtime (h)\nA,2024-01-03 12:00,6\nB,2024-01-09 00:30,10",
        'kind = "growth"',
    ),
    "too-much": ("date,downtime\n2024-01-02 10:00,120\n2024-01-04 10:00,300", TEN_DAYS),
    "in-doubt": ("date,restored,downtime\n2024-01-02 10:00,2024-01-02 11:00,45", TEN_DAYS),
    "costs": ("hours,subsystem,cost\n10,pump,5\n20,valve,30\n30,pump,5", ""),
}
METERS = """program,unit,date,odometer
metered,A,2024-01-01 01:00,0
metered,A,2024-01-11 01:00,900
metered,B,2024-01-01 01:00,0
metered,B,2024-01-09 01:00,500
metered,B,2024-01-11 01:00,500
summed-meters,A,2024-01-01 01:00,0
summed-meters,A,2024-01-11 01:00,900
summed-meters,B,2024-01-06 01:00,0
summed-meters,B,2024-01-11 01:00,500
"""
REGISTER = "program,unit,in_service,quantity\nbatch,L1,2024-01-01,100\nbatch,L2,2024-01-06,20"


@pytest.fixture(scope="module")
def views():
    files = {f"{name}.csv": "\n".join(map(str.strip, log.splitlines())) for name, (log, _) in LOGS.items()}
    settings = "".join(f"[program.{name}]\n{own}\n" for name, (_, own) in LOGS.items())
    settings += '[[source]]\nfiles = "shared.csv"\ntime_basis = "cumulative"'
    return assess_files(files | {"usage.csv": METERS, "units.csv": REGISTER}, settings)


def row_of(views, program):
    return only([row for row in views["availability"] if row["program"] == program])


@pytest.mark.parametrize(
    ("program", "mttr", "recorded", "estimated", "service", "notes"),
    [
        # A is down from 10:00 to 01:00. B's last outage has 4 hours left, and one of its failures does not count.
        ("overlaps", 10, 15 + 4 + 4, 0, 480, [ServiceNote.OVERLAPS, ServiceNote.OUTSIDE]),
        ("gap", 72, 12 + 12, 0, 240 - 48, [ServiceNote.OUTSIDE]),
        ("one-day", 2, 6, 0, 240, []),
        ("one-unit", 5, 6, 0, 240, [ServiceNote.ONE_UNIT]),
        (
            "restored",
            4,
            12,
            2 * 4,
            240,
            [DowntimeGap.BLANK, DowntimeGap.RESTORED_EARLY, DowntimeGap.FILLED, DowntimeGap.MAYBE_DOWN],
        ),
        ("whole-days", 24, 48, 0, 240, [ServiceNote.WHOLE_DAYS]),
        ("negative", 6, 12, 6, 240, [DowntimeGap.NEGATIVE, DowntimeGap.FILLED]),
        # Outages of 4, 1 and 1 days end. A is down for 4 days, B for 1 and an unknown time, and C for the last 10.
        (
            "end-rows",
            48,
            24 * 15,
            48,
            24 * 300,
            [
                DowntimeGap.NEVER_ENDED,
                DowntimeGap.STILL_DOWN,
                DowntimeGap.NO_OPENING,
                DowntimeGap.FILLED,
                ServiceNote.OVERLAPS,
            ],
        ),
        ("dated-ends", 12, 12, 0, 240, []),
        ("hours", 50, 70, 0, 1000, [ServiceNote.ONE_UNIT, ServiceNote.CLOCK_RUNS_ON]),
        ("operating", 125 / 3, 125, 0, 1125, [ServiceNote.OPERATING_CLOCK]),
        # 500 miles take 5 days, so 1,000 take 10.
        ("dated-miles", 3, 6, 0, 240, [ServiceNote.BY_PACE]),
        ("own-odometers", 8, 16, 0, 240 + 120, [ServiceNote.BY_USAGE_DATES]),
        ("duty", 6, 6, 0, 240, []),
        ("summed", 6, 12, 0, 480, []),
        ("summed-ages", 40, 72 + 24, 0, 24 * 200, [ServiceNote.OVERLAPS, ServiceNote.CLOCK_RUNS_ON]),
        ("shared", 6, 12, 0, 2 * 100, [ServiceNote.BY_PACE, ServiceNote.SHARED_CLOCK]),
        # B's meter stands still for the last two days, in which it is watched all the same.
        ("metered", 8, 16, 0, 480, []),
        ("summed-meters", 8, 16, 0, 240 + 120, [ServiceNote.BY_USAGE_DATES]),
        # Nothing says that these outages are of the same unit, so none overlaps another.
        ("unnamed", 6, 12, 0, 10 * 240, []),
        ("batch", 5, 3 * 6 + 2, 0, 100 * 240 + 20 * 120, []),
        ("intervals", 10, 50, 0, 720, [ServiceNote.CLOCK_RUNS_ON]),
    ],
)
def test_availability_is_one_less_downtime_over_time_in_service(
    views, program, mttr, recorded, estimated, service, notes
):
    row = row_of(views, program)
    assert row["status_code"] == Status.OK.key
    figures = [row[name] for name in ("mttr_hours", "downtime_hours", "estimated_hours", "service_hours")]
    assert figures == pytest.approx([mttr, recorded, estimated, service])
    assert row["availability"] == pytest.approx(1 - (recorded + estimated) / service)
    assert 0 < row["availability_low"] < row["availability"] < row["availability_high"] < 1
    assert row["notes_codes"] == [note.key for note in (*notes, DowntimeGap.FEW)]


@pytest.mark.parametrize(
    ("program", "reason", "mttr"),
    [
        ("miles", NoAvailability.NOT_TIME, 3),
        ("no-unit", NoAvailability.NO_UNIT, 3),
        ("blanks", NoAvailability.MOSTLY_UNKNOWN, 3),
        ("too-much", NoAvailability.MORE_THAN_SERVICE, 210),
        ("stopped-ends", NoAvailability.NO_DOWNTIME, None),
        ("in-doubt", DowntimeUnit.IN_DOUBT, None),
    ],
)
def test_where_there_is_no_availability_the_reason_is_given(views, program, reason, mttr):
    row = row_of(views, program)
    assert (row["status_code"], row["mttr_hours"], row["availability"]) == (reason.key, mttr, None)


def test_notes_give_the_place_and_the_other_reading(views):
    assert "the first at inbox/negative.csv line 3" in row_of(views, "negative")["notes"]
    # The last failure would be down for 36 hours, beside 12 on record and 4 estimated: 52 of 240.
    assert "if still down, the availability is 78.3333%" in row_of(views, "restored")["notes"]
    assert "if it stops, the availability is 90.9091%" in row_of(views, "hours")["notes"]


def test_a_doubt_about_downtime_leaves_the_mtbf_alone(views):
    assert not only([row for row in views["assessments"] if row["program"] == "in-doubt"])["provisional"]


def test_the_pareto_ranks_by_downtime_and_by_cost_and_needs_only_one(views):
    def ranking(program):
        columns = ("downtime_hours", "downtime_position", "cost", "cost_position")
        rows = [row for row in views["loss_pareto"] if row["program"] == program]
        return {(row["grouping"], row["name"]): tuple(row[name] for name in columns) for row in rows}

    assert ranking("overlaps") == {
        ("mode", "seal"): (30, 1, 300, 2),
        ("mode", "pin"): (10, 2, 700, 1),
        ("unit", "A"): (20, 1, 800, 1),
        ("unit", "B"): (20, 2, 200, 2),
    }
    assert ranking("costs") == {("subsystem", "valve"): (None, None, 30, 1), ("subsystem", "pump"): (None, None, 10, 2)}
    assert "costs" not in {row["program"] for row in views["availability"]}


@pytest.mark.parametrize(
    ("headings", "downtimes", "setting", "note", "unit"),
    [
        ("Fixed,Down Time", (30, 90, 240), "", DowntimeUnit.PROVED, "minutes"),
        ("Restored,Down Time", (1800, 5400, 14400), "", DowntimeUnit.PROVED, "seconds"),
        ("Fixed,Down Time", (0.5, 1.5, 4), "", None, None),
        ("Fixed,Down Time", ("30 min", "90 min", "4 h"), "", None, None),
        ("Fixed,Down Time", (30, 90, 240), 'downtime_unit = "hours"', None, None),
        ("Fixed,Down Time (h)", (30, 90, 240), "", DowntimeUnit.IN_DOUBT, "minutes"),
        ("Fixed,Down Time", (20, 45, 100), "", DowntimeUnit.IN_DOUBT, "minutes"),
        ("Fixed,Down Time", (0.1, 0.5, 1), "", DowntimeUnit.ASSUMED, None),
        ("Entered,Down Time", (20, 45, 100), "", DowntimeUnit.ASSUMED, None),
    ],
)
def test_the_unit_of_downtime_is_held_against_later_dates(headings, downtimes, setting, note, unit):
    ends = ("10:30", "11:30", "14:00")
    rows = [
        f"2024-01-{day} 10:00,2024-01-{day} {end},{down}"
        for day, end, down in zip((13, 15, 22), ends, downtimes, strict=True)
    ]
    reading = read("\n".join([f"Date,{headings}", *rows]), f'[[source]]\nfiles = "log.csv"\n{setting}')
    notes = [own for own in only(reading.tables).notes if isinstance(own.code, DowntimeUnit)]
    assert [(own.code, own.value("unit")) for own in notes] == ([(note, unit)] if note else [])


def test_the_page_gives_the_finding_the_table_and_both_charts():
    data = data_of("\n".join(map(str.strip, LOGS["overlaps"][0].splitlines())), f"[defaults]\n{TEN_DAYS}")
    verdict = verdict_for(data)
    findings = " ".join(verdict.findings + verdict.details)
    assert "that is not downtime, is 95.2% (" in findings
    assert "A failure takes 10 hours to restore" in findings
    assert ["Time in service", "480 hours"] in SECTION.panels[0].table(data).rows
    assert (
        "The mode with the most downtime is seal (75% of it). The mode with the most cost is pin (70% of it)."
        in findings
    )
    assert "overlap were counted once" in SECTION.panels[0].table(data).note
    figures = [chart.figure(data) for chart in SECTION.charts]
    assert [[bar["name"] for bar in only(figure.datasets.values())] for figure in figures] == [
        ["seal", "pin"],
        ["pin", "seal"],
    ]


def union_within(spans, last):
    total, reached = 0, 0
    for start, end in sorted(spans):
        total += max(min(end, last) - max(start, reached), 0)
        reached = max(reached, end)
    return total


@pytest.mark.parametrize("by_node", [False, True])
def test_los_alamos_gives_mttr_and_availability_though_its_minutes_are_unlabelled(by_node):
    text = reference("data", "lanl-hpc", "LA-UR-05-7318-failure-data-1996-2005.csv").read_text(encoding="latin-1")
    header, *lines = text.splitlines()
    # Four of the systems keep the test quick: two clusters, one of five nodes and one of a single node.
    text = "\n".join([header, *(line for line in lines if line.partition(",")[0] in ("3", "7", "10", "23"))])
    columns = 'program = "System", date = "Prob Started"' + ', unit = ["System", "nodenum"]' * by_node
    found = assess_files(text, f'[[source]]\nfiles = "log.csv"\ncolumns = {{ {columns} }}')["availability"]

    systems = defaultdict(list)
    for row in csv.DictReader(io.StringIO(text)):
        start = dt.datetime.strptime(row["Prob Started"], "%m/%d/%Y %H:%M").replace(tzinfo=dt.UTC).timestamp() / 3600
        systems[row["System"]].append((start, int(row["Down Time"]) / 60, row["nodenum"] if by_node else ""))
    assert {row["program"] for row in found} == systems.keys()
    for row in found:
        outages = systems[row["program"]]
        first, last = min(outages)[0], max(outages)[0]
        # The records that start the clock are not counted.
        counted = [outage for outage in outages if outage[0] > first]
        nodes = {node: [] for _, _, node in outages}
        for start, hours, node in counted:
            nodes[node].append((start, start + hours))
        down = sum(union_within(spans, last) for spans in nodes.values())
        assert row["failures"] == len(counted)
        assert row["mttr_hours"] == pytest.approx(sum(hours for _, hours, _ in counted) / len(counted))
        assert 1 - row["availability"] == pytest.approx(down / (len(nodes) * (last - first)))


def test_gpu_servers_are_down_from_each_fault_to_the_row_that_ends_it():
    content = reference("data", "gpu-servers", "fault_trace.json").read_bytes()
    settings = """
    [defaults]
    time_unit = "days"
    end = 349
    [[source]]
    files = "*.json"
    columns = { unit = "node_id", time = "event_time" }
    events = { failure = ["fault_start"], restored = ["fault_end"] }
    """
    row = only(assess_files({"faults.json": content}, settings)["availability"])

    opened, spans = {}, defaultdict(list)
    for event in json.loads(content):
        fault = event["node_id"], event["fault_type"]["Desc"]
        if event["event_type"] == "fault_start":
            opened[fault] = event["event_time"]
        else:
            spans[event["node_id"]].append((opened.pop(fault), event["event_time"]))
    days = [end - start for own in spans.values() for start, end in own]
    down = sum(union_within(own, 349) for own in spans.values())
    assert down < sum(days)
    assert (row["failures"], row["without_downtime"]) == (584, 0)
    assert row["mttr_hours"] == pytest.approx(24 * sum(days) / 584)
    assert 1 - row["availability"] == pytest.approx(down / (len(spans) * 349))


def test_a_plants_work_orders_give_the_mttr_and_availability_of_each_class():
    folder = reference("scenarios", "plant-work-orders")
    truth = json.loads((folder / "truth.json").read_text())
    files, settings = {}, "[defaults]\nrecords_from = 2023-01-01\nend = 2025-12-31"
    for name, initial in {"Pump": "P", "Compressor": "K", "Motor": "M", "all": ""}.items():
        files |= {f"{name}/{table}.csv": (folder / f"{table}.csv").read_bytes() for table in ("assets", "workorders")}
        settings += f"""
        [[source]]
        files = "inbox/{name}/assets.csv"
        program = "{name}"
        where = "Asset LIKE '{initial}%'"
        [[source]]
        files = "inbox/{name}/workorders.csv"
        program = "{name}"
        where = "Asset LIKE '{initial}%' AND Status <> 'CAN'"
        columns = {{ event_id = "Work Order", date = "Reported Date", event = "Work Type", cost = "Line Cost" }}
        events = {{ failure = ["CM", "EM"], ignore = ["PM"] }}
        """
    views = assess_files(files, settings)
    assert len(views["availability"]) == 4
    for row in views["availability"]:
        known = truth[row["program"]]
        assert (row["failures"], row["service_hours"]) == (known["n"], pytest.approx(known["exposure"]))
        assert round(row["mttr_hours"], 2) == known["mttr"]
        # The truth counts all of K-105's last outage, which takes 4.3 hours from 21:22 on the last day.
        past_the_end = 4.3 - (2 + 38 / 60) if row["program"] in ("Compressor", "all") else 0
        assert round(row["availability"] - past_the_end / known["exposure"], 5) == known["avail"]
    costs = [row["cost"] for row in views["loss_pareto"] if row["program"] == "all"]
    assert sum(costs) == pytest.approx(truth["failure_cost"])
