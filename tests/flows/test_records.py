"""Who was running, and since when. The logs are simulated, and each expected exposure is counted from their dates."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from answers import answered, counts, refusal, source
from relgrowth_core.observation import late_entry_p
from shortcuts import COUNTING
from support import assess_files, only, read, table

pytestmark = pytest.mark.analyses(COUNTING)

DAY = 24
ASSETS = "Asset,Install Date,Retired Date\nA,2023-01-01,\nB,2023-01-01,2023-06-30\nC,2023-07-01,\n"
ORDERS = "Asset,Date\nA,2023-02-15\nB,2023-04-15\nA,2023-09-15\n"
OLD = "unit,in service,date\nA,2015-01-01,2023-01-01\nB,2016-01-01,2023-03-15\nA,2015-01-01,2023-05-15\n"
STARTS = "unit,date,event\nA,2015-01-01,start\nB,2016-01-01,start\nA,2023-01-15,failure\nB,2023-03-15,failure\n"
BUSES = (
    "unit,date,odometer,event\nA,2025-01-03,100000,failure\nA,2025-02-01,103000,reading\nA,2025-03-01,107000,failure\n"
    "B,2025-01-10,50000,reading\nB,2025-02-10,54000,failure\nB,2025-03-10,58000,reading\n"
)
METERS = "unit,date,meter\nA,2025-01-01,100000\nA,2025-04-01,110000\nB,2025-01-01,50000\nB,2025-04-01,60000\n"
REPAIRS = "unit,date,odometer,mode\nA,2025-02-01,103000,x\nB,2025-02-10,54000,x\nA,2025-03-01,107000,y\n"
DAILY = table("unit,date,meter", [(unit, f"2025-01-{5 + day:02}", 8 * day) for unit in "PQ" for day in range(1, 6)])
NEVADA = "Ship Month,Shipped,Feb 2025,Mar 2025,Apr 2025,May 2025\nJan 2025,1000,6,,7,\nFeb 2025,1200,,8,6,\n"
NEVADA += "Mar 2025,900,,,4,\nApr 2025,500,,,,\n"
SALES = "VIN,Sale Date\nV1,2025-01-01\nV2,2025-07-01\nV3,2025-01-01\n"
CLAIMS = "VIN,Date,Odometer,Claim No\nV1,2025-03-01,2000,C1\nV2,2025-08-01,900,C2\nV1,2025-10-01,9000,C3\n"
SPANS = "unit,date from,date,event\n"
YEAR_2023, YEAR_2025 = "end = 2023-12-31", "end = 2025-12-31"

# For each program: its files, its settings, and its units, failures and exposure.
CASES = {
    "register": ([ORDERS, ASSETS], [YEAR_2023], (3, 3, (365 + 181 + 184) * DAY)),
    "retired after the end": (
        [ORDERS, ASSETS.replace("C,2023-07-01,", "C,2023-07-01,2031-01-01")],
        [YEAR_2023],
        (3, 3, 730 * DAY),
    ),
    "two spells": ([ORDERS, ASSETS + "B,2023-12-01,\n"], [YEAR_2023], (3, 3, (730 + 31) * DAY)),
    "summed register": ([ORDERS, ASSETS], [YEAR_2023, 'kind = "growth"'], (3, 3, 730 * DAY)),
    "a batch of a million": (
        [
            "unit,date\nL1,2023-03-01\nL1,2023-08-01\n",
            "unit,in service,quantity\nL1,2023-01-01,1000000\nL2,2023-12-01,10\n",
        ],
        [YEAR_2023],
        (1_000_010, 2, (365_000_000 + 310) * DAY),
    ),
    "shipments with no serials": (
        [
            "unit,in service,date\nV7,2023-01-01,2023-03-01\nV9,2023-07-01,2023-08-01\n",
            "ship date,qty\n2023-01-01,10\n2023-07-01,5\n",
        ],
        [YEAR_2023],
        (15, 2, (3650 + 5 * 184) * DAY),
    ),
    "fleet size by ages": (["unit,days\nA,10\nB,40\nA,70\n"], ["end = 100", "fleet_size = 400"], (400, 3, 40_000)),
    "fleet size by dates": ([ORDERS], ["start = 2023-01-01", YEAR_2023, "fleet_size = 50"], (50, 3, 50 * 365 * DAY)),
    "fleet size summed": (
        ["date\n2023-02-15\n2023-04-15\n"],
        ["start = 2023-01-01", YEAR_2023, "fleet_size = 50"],
        (50, 2, 50 * 365 * DAY),
    ),
    "one machine": (
        ["in service,date\n2023-01-01,2023-02-15\n2023-01-01,2023-04-15\n"],
        [YEAR_2023],
        (1, 2, 365 * DAY),
    ),
    "old assets": ([OLD + "B,2016-01-01,2019-01-01\n"], ["records_from = 2023-01-01", YEAR_2023], (2, 3, 730 * DAY)),
    "old assets by start rows": ([STARTS], ["records_from = 2023-01-01", YEAR_2023], (2, 2, 730 * DAY)),
    "a start that rows would beat": ([STARTS], ["start = 2023-01-01", YEAR_2023], (2, 2, 730 * DAY)),
    "records from an age": (["hours\n50\n150\n180\n"], ["records_from = 100", "end = 300"], (1, 2, 200)),
    "warranty": ([CLAIMS, SALES], ["warranty_days = 200", YEAR_2025], (3, 2, (200 + 184 + 200) * DAY)),
    "miles of claimants": ([CLAIMS, SALES], [YEAR_2025], (3, 3, (365 + 184 + 365) * DAY)),
    "miles by duty": ([CLAIMS, SALES], [YEAR_2025, "duty = 40"], (3, 3, (365 + 184 + 365) * 40)),
    "an odometer on each order": ([BUSES], [], (2, 2, 7000 + 8000)),
    "recorded from new": ([BUSES], ["start = 0"], (2, 3, 107_000 + 58_000)),
    "repairs since a date": ([REPAIRS + "B,2025-03-10,58000,x\n"], ["records_from = 2025-01-01"], (2, 2, 4000 + 4000)),
    "old meters": ([REPAIRS, METERS], [], (2, 3, 20_000)),
    "a daily log": (["unit,date,hours\nP,2025-01-06,5\nQ,2025-01-07,12\n", DAILY], ['kind = "growth"'], (2, 2, 80)),
    "a daily log by dates": (["unit,date\nP,2025-01-06\nQ,2025-01-07\n", DAILY], [], (2, 2, 80)),
    "a weekly log": (
        [
            "unit,hours\nP,5\nQ,60\n",
            "unit,date,meter\nP,2025-01-10,40\nP,2025-01-17,80\nQ,2025-01-10,30\nQ,2025-01-17,70\n",
        ],
        ['kind = "growth"'],
        (2, 2, 150),
    ),
    "first gaps": (["unit,tbf\nP,NA\nP,120\nP,80\nQ,\nQ,60\n"], [], (2, 3, 260)),
    "spans of dates": (
        [SPANS + "G1,2020-04-01,2020-12-31,0\nG1,2020-01-01,2020-03-01,1\nG3,2020-01-01,2020-08-01,1\n"],
        ['time_unit = "days"'],
        (2, 2, 274 + 60 + 213),
    ),
    "nevada": ([NEVADA], [], (3600, 31, 3000 + 2400 + 900)),
    "nevada under warranty": ([NEVADA], ["warranty_days = 61"], (3600, 24, 2000 + 2400 + 900)),
    "returns in the month of shipment": (
        ["Month,Sold,2025-01,2025-02\n2025-01,100,1,3\n2025-02,60,,2\n"],
        [],
        (160, 6, 150 + 30),
    ),
    "monthly totals": (
        ["Month,Units Shipped,Returns\n2025-01,1000,0\n2025-02,1200,6\n2025-03,900,13\n"],
        [],
        (1, 19, 1000 + 2200),
    ),
}


def together(cases):
    """The views of all the cases in one assessment, each as a program with the files of one folder."""
    files = {f"{name}/{number}.csv": text for name, (texts, *_) in cases.items() for number, text in enumerate(texts)}
    settings = [
        source(f'program = "{name}"', files=f"{name}/*") + "\n".join([f'[program."{name}"]', *lines, ""])
        for name, (_, lines, *_) in cases.items()
    ]
    return assess_files(files, "".join(settings))


@pytest.fixture(scope="module")
def views():
    return together(CASES)


def of(views, view, program):
    return [row for row in views[view] if row["program"] == program]


@pytest.mark.parametrize("name", CASES)
def test_the_units_failures_and_exposure_are_those_of_the_records(views, name):
    own = {view: of(views, view, name) for view in ("assessments", "quarantine", "questions")}
    assert counts(own) == CASES[name][2]
    assert own["questions"] == []


def test_old_assets_keep_their_true_age(views):
    years = (dt.date(2023, 1, 1) - dt.date(2015, 1, 1)).days * DAY
    assert of(views, "windows", "old assets")[0]["start_time"] == years
    assert (
        "1 failure row before `records_from` did not count"
        in only(of(views, "assessments", "old assets"))["assumptions"]
    )


def test_a_batch_is_one_row(views):
    assert [row["quantity"] for row in of(views, "windows", "a batch of a million")] == [1_000_000, 10]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("miles of claimants", "the use of units with no failure is unknown"),
        ("monthly totals", "cannot show whether later builds are better"),
        ("an odometer on each order", "1 failure row at a unit's first reading could not be counted"),
        ("a start that rows would beat", "as with `records_from`"),
        ("fleet size by ages", "398 of the `fleet_size` are in no file"),
        ("warranty", "1 failure row after the end of the warranty did not count"),
    ],
)
def test_what_was_assumed_stands_beside_the_result(views, name, said):
    assert said in only(of(views, "assessments", name))["assumptions"]


def test_every_line_of_the_records_is_accounted_for(views):
    for name, (texts, *_) in CASES.items():
        for number, text in enumerate(texts):
            rows = sum(row["rows"] for row in views["row_accounts"] if row["file"] == f"inbox/{name}/{number}.csv")
            assert rows == len(text.splitlines()), name


BAD = {
    "no dates": ([CLAIMS.replace("Date", "x").replace("2025-", ""), SALES], [], "use unknown", None),
    "too many": ([ORDERS, ASSETS], ["fleet_size = 2"], "too many units: the files name 3 units", None),
    "blank": ([ORDERS, ASSETS + "D,,\n"], [], "ok", "in_service is blank"),
    "backwards": (
        [ORDERS, ASSETS + "D,2023-05-01,2023-02-01\n"],
        [],
        "ok",
        "the unit is retired before it enters service",
    ),
    "twice": ([ORDERS, ASSETS + "A,2023-05-01,\n"], [], "ok", "the unit is already in service by line 2"),
    "after retirement": ([ORDERS + "B,2023-08-01\n", ASSETS], [], "ok", "is after the end of observation at 4344"),
    "returned early": (
        [NEVADA.replace("900,,", "900,2,")],
        [],
        "ok",
        "there are returns in 2025-02, before the shipment",
    ),
    "overlap": (
        [SPANS + "A,2020-01-01,2020-03-01,1\nA,2020-02-01,2020-04-01,1\nA,2020-05-01,2020-09-01,1\n"],
        [],
        "ok",
        "the span starts before the unit's span on line 2 has ended",
    ),
}


def test_records_that_contradict_themselves_are_named():
    views = together(BAD)
    for name, (_, _, status, reason) in BAD.items():
        assert only(of(views, "assessments", name))["status"].startswith(status), name
        assert [reason in row["reason"] for row in of(views, "quarantine", name)] == ([True] if reason else []), name


def sites(entries, exits):
    """Sites that each fail every 91 days, from and to these years."""
    days = [
        (f"S{site}", day)
        for site, (first, last) in enumerate(zip(entries, exits, strict=True))
        for day in pl.date_range(dt.date(first, 2, 1), dt.date(last, 12, 31), "91d", eager=True)
    ]
    return table("unit,date", days)


def test_units_that_appear_late_or_vanish_early_are_asked_about():
    years = range(2014, 2020)
    logs = {
        "late.csv": sites(years, [2019] * 6),
        "early.csv": sites([2014] * 6, years),
        "sound.csv": sites([2014] * 6, [2019] * 6),
    }
    early, late = assess_files(logs)["questions"]
    assert (early["program"], late["program"]) == ("early", "late")
    assert "Were they all watched from 2014-02-01?" in late["question"]
    assert assess_files(logs, early["setting"] + "\n" + late["setting"])["questions"] == []


def test_fleets_that_entered_together_are_seldom_asked_about_whatever_their_trend_and_levels():
    rng = np.random.default_rng(5)
    sizes = rng.poisson(8 * rng.gamma(2, 0.5, (2000, 12))).ravel()
    program, unit = np.divmod(np.repeat(np.arange(sizes.size), sizes), 12)
    time = rng.random(sizes.sum()) ** rng.choice([0.3, 1, 3], 2000)[program]
    p = late_entry_p(pl.DataFrame({"program": program, "unit": unit, "time": time}))["p"]
    assert (p < 0.05).mean() <= 0.05
    assert (p < 0.001).sum() <= 4


@pytest.mark.parametrize(
    ("files", "settings", "asked"),
    [
        ({"log.csv": CLAIMS}, "", "known only for the units with a claim"),
        ({"log.csv": CLAIMS}, source('columns = { time = "" }'), "no register or `fleet_size`"),
        ({"assets.csv": ASSETS}, "", "read as a register of units, and no log"),
        (
            {"log.csv": ORDERS.replace("A,", "A-,"), "assets.csv": ASSETS},
            "",
            "1 of the 2 units that failed, such as A-",
        ),
        (
            {"log.csv": ORDERS, "assets.csv": ASSETS.replace("Retired Date", "Removed")},
            "",
            '"Removed" (2023-06-30) may be',
        ),
        ({"log.csv": OLD.replace("unit", "Anlage")}, "", "no column was read as the unit"),
    ],
)
def test_a_doubt_about_the_fleet_is_asked_and_its_answer_settles_it(files, settings, asked):
    assert any(asked in row["question"] for row in assess_files(files, settings)["questions"])
    assert answered(files, settings)[1] >= 1


def test_a_log_with_days_of_entry_and_an_unknown_date_is_not_taken_for_a_register():
    log = "Asset,Install Date,Gemeldet\nA,2020-01-05,2020-06-01\nB,2021-03-09,2021-04-01\n"
    assert refusal(log).choices[0].setting == {"columns": {"date": "Gemeldet"}}


def test_a_chart_of_returns_is_never_taken_for_usage():
    assert refusal(NEVADA.replace("Shipped", "Menge")).choices[0].setting == {"columns": {"quantity": "Menge"}}
    assert only(read("unit,in service,2025-01,2025-02\nA,2024-01-01,5,7\n").tables).kind == "usage"


def test_one_column_of_dates_settles_the_order_of_another():
    rows = only(read("unit,in service,date\nA,01/02/2023,03/25/2023\n").tables).rows
    assert rows["in_service"][0] == dt.datetime(2023, 1, 2)


def test_a_register_may_have_a_spreadsheets_day_numbers():
    assert only(read("Asset,Install Date\nA,44927\n").tables).rows["in_service"][0] == dt.datetime(2023, 1, 1)
