"""Tables that would pass for plain logs of failures. All are made up, and their totals are sums of their cells."""

import datetime as dt
from itertools import accumulate

import numpy as np
import pytest

from answers import answered, as_read, counts, of_program, source, unaided
from relgrowth.contracts.errors import RefusedError
from relgrowth.flows.reading.date_spelling import spell
from relgrowth.flows.reading.headers import unit_of
from support import assess_files, only, table

GAPS = [12, 30, 25, 60, 41, 95, 70, 150, 110, 240, 190, 330]
TIMES = list(accumulate(GAPS))
DAYS = [dt.date(2024, 1, 1) + dt.timedelta(time) for time in TIMES]
HOURS = [134, 118, 122, 150, 101, 160, 143, 129, 155, 110, 147, 138]
FAILURES = [6, 4, 5, 3, 2, 3, 0, 2, 0, 1, 2, 0]
MONTHS = [f"2024-{month:02}" for month in range(1, 13)]
MODES = ["seal", "pump", "belt"] * 4
SO_FAR = [8, 13, 16, 18, 21, 22]
BY_PERIOD, PLAIN = (28, 1607), (12, 1353)


def of(header, *columns):
    return table(header, zip(*columns, strict=True))


def daily(heading, failed, otherwise):
    """Thirty days of 8 hours, with a failure on every seventh."""
    days = range(1, 31)
    dates = [dt.date(2024, 4, day) for day in days]
    return of(
        f"date,hours,{heading}", dates, [8 * day for day in days], [otherwise if day % 7 else failed for day in days]
    )


# Each has its failures and its exposure.
DOUBTFUL = {
    "hours_of_periods": (of("hours,failures", HOURS, FAILURES), BY_PERIOD),
    "totals_of_units": (of("unit,hours,failures", "ABCDEFGHIJKL", HOURS, FAILURES), BY_PERIOD),
    "equal_periods": (of("hours,failures", [720] * 12, FAILURES), (28, 8640)),
    "uneven_ends": (of("hours,failures", accumulate(HOURS), FAILURES), BY_PERIOD),
    "growing_periods": (of("month,fleet hours,failures", MONTHS, sorted(HOURS), FAILURES), BY_PERIOD),
    "unread_usage": (of("month,usage,failures", MONTHS, HOURS, FAILURES), BY_PERIOD),
    "units_in_use": (of("month,units in field,failures", MONTHS, HOURS, FAILURES), BY_PERIOD),
    "weeks_of_the_year": (of("week,failures", [*range(46, 53), *range(1, 6)], FAILURES), (28, 12)),
    "a_column_a_mode": (of("month,seal,pump", MONTHS, FAILURES, [0, 1] * 6), (34, 24 * 366)),
    "counts_by_mode": (
        of("hours,seal failures,pump failures", range(100, 1300, 100), FAILURES, [0, 1] * 6),
        (34, 1200),
    ),
    "failures_so_far": (of("hours,failures", TIMES[:6], SO_FAR), (22, 263)),
    "unread_so_far": (of("hours,total failures", TIMES[:6], SO_FAR), (22, 263)),
    "trials_so_far": (of("trials,failures", [10, 20, 30, 45, 60], [4, 6, 7, 8, 8]), (8, 60)),
    "numbered_down": (of("no.,time between failures", range(12, 0, -1), GAPS[::-1]), PLAIN),
    "pasted_twice": (of("hours,mode", TIMES * 2, MODES * 2), PLAIN),
    "blank_days": (daily("failure", "seal", ""), (4, 240)),
    "ok_days": (daily("notes", "seal leaks", "OK"), (4, 240)),
    "no_mode_days": (daily("failure mode", "seal", "none"), (4, 240)),
    "end_as_mode": (of("hours,mode", [*TIMES, 2000], [*MODES, "End of test"]), (12, 2000)),
    "end_as_remark": (of("hours,description", [*TIMES, 2000], [*MODES, "stopped with no failure"]), (12, 2000)),
    "planned_work": (of("hours,mode", TIMES, ["PM", "seal", "pump"] * 4), (8, 1353)),
    "levels_of_a_log": (of("hours,level", TIMES, ["INFO", "ERROR"] * 6), (6, 1353)),
    "phase_clocks": (of("phase,hours", [1] * 6 + [2] * 6, TIMES[:6] + TIMES[1:7]), (12, 263 + 333)),
    "units_beside": (of("hours,uom", [2, 180, 7, 600], ["h", "min", "h", "min"]), (4, 10)),
    "unix_times": (of("time", [1_704_067_200 + 3600 * time for time in [0, *TIMES]]), PLAIN),
    "compact_days": (of("time", [f"{day:%Y%m%d}" for day in [dt.date(2024, 1, 1), *DAYS]]), (12, 24 * 1353)),
    "fahrenheit": (of("hours,temp (F)", TIMES, [185, 257] * 6), (12, 1023 + 1353)),
    "slip_in_last_time": (of("hours", [*TIMES, 99_999]), PLAIN),
    "slip_in_one_age": (of("unit,hours", "AB" * 6 + "A", [*TIMES, 99_999]), (12, 1023 + 1353)),
    "slip_in_an_end": (of("hours,event", [*TIMES, 20_000], ["failure"] * 12 + ["end"]), PLAIN),
    # A stated end closes with its day.
    "slip_in_last_year": (of("date", [dt.date(2024, 1, 1), *DAYS, dt.date(2072, 1, 1)]), (12, 24 * 1354)),
    "old_meter": (of("hours", [52_000 + time for time in [0, *TIMES]]), PLAIN),
}
REFUSED = {
    "monthly": (of("month,operating hours,failures", MONTHS, HOURS, FAILURES), BY_PERIOD),
    "monthly_removals": (of("month,flight hours,removals", MONTHS, HOURS, FAILURES), BY_PERIOD),
    "yearly": (of("year,failures", range(2012, 2024), FAILURES), (28, 12)),
    "odometer": (of("odometer,driver", TIMES, "PQ" * 6), PLAIN),
    "every_unit's_age": (of("unit 1 hours,unit 2 hours", TIMES, [2 * time for time in TIMES]), (12, 3 * 1353)),
    "a_column_a_unit": (of("rig A,rig B", TIMES, [*TIMES[:6], *[""] * 6]), (18, 1353 + 263)),
    "passes_and_failures": (of("stage,passed,failed", [1, 2, 3], [9, 14, 18], [11, 6, 2]), (19, 60)),
    "single_trials": (of("shot,result", range(1, 13), ["fail", "pass", "pass"] * 4), (4, 12)),
    "trials_in_stages": (of("stage,result", [1] * 6 + [2] * 6, ["fail", "pass", "pass"] * 4), (4, 12)),
}


def totals(views):
    row = only(views["assessments"])
    return row["failures"], pytest.approx(row["exposure"])


@pytest.fixture(scope="module")
def doubtful():
    """The views of all those files as they are first read, and once each question has had its first answer."""
    files = {f"{name}.csv": text for name, (text, _) in DOUBTFUL.items()}
    return assess_files(files), answered(files, assess=assess_files)[0]


@pytest.mark.parametrize("name", DOUBTFUL)
def test_it_is_asked_about_and_the_first_answer_gives_the_right_totals(doubtful, name):
    first, settled = (of_program(views, name) for views in doubtful)
    assert only(first["assessments"])["provisional"]
    assert totals(settled) == DOUBTFUL[name][1]


def test_the_last_answer_to_each_question_settles_it_too():
    files, settings = {f"{name}.csv": text for name, (text, _) in DOUBTFUL.items()}, ""
    for _ in range(3):
        asked = as_read(files, settings)["questions"]
        for entry in {row["setting"] for row in asked}:
            opening, last = entry[: entry.rindex("\n# If")], entry.split("\n# Or, if")[-1]
            settings += "\n".join(["", opening, *(line.removeprefix("# ") for line in last.splitlines()[1:])])
    assert settings
    assert asked == []


@pytest.mark.parametrize("name", REFUSED)
def test_its_refusal_offers_the_right_reading_first(name):
    text, right = REFUSED[name]
    with pytest.raises(RefusedError):
        as_read({"log.csv": text})
    assert totals(answered({"log.csv": text}, assess=assess_files)[0]) == right


def test_levels_in_fahrenheit_are_given_in_celsius(doubtful):
    assert {row["temperature_c"] for row in of_program(doubtful[1], "fahrenheit")["failures"]} == {85, 125}


def test_gaps_and_lengths_add_up_by_date_whatever_the_order_of_the_file():
    rows = list(zip(DAYS, GAPS, strict=True))
    periods = list(zip(MONTHS, HOURS, FAILURES, strict=True))
    files = {
        "newest_first.csv": table("date,time between failures", [*rows[::-1], (dt.date(2024, 1, 1), "")]),
        "blank_on_one_day.csv": table("date,time between failures", [*rows[::-1], (DAYS[0], "")]),
        "shuffled.csv": table("date,time between failures", rows[1::2] + rows[::2]),
        "one_day.csv": table("date,time between failures", [(max(day, DAYS[2]), gap) for day, gap in rows][::-1]),
        "forwards.csv": table("month,interval length,failures", periods),
        "backwards.csv": table("month,interval length,failures", periods[::-1]),
    }
    views = assess_files(files)
    for name in ("newest_first", "blank_on_one_day", "shuffled", "one_day"):
        assert sorted(row["time"] for row in of_program(views, name)["failures"]) == TIMES
    forwards, backwards = (only(of_program(views, name)["assessments"]) for name in ("forwards", "backwards"))
    assert backwards["beta"] == pytest.approx(forwards["beta"])
    assert forwards["beta"] < 1
    assert "Assumption.SUMMED_BY_DATE" in set(backwards["assumptions_codes"]) - set(forwards["assumptions_codes"])


@pytest.mark.parametrize(
    ("heading", "values", "used"), [("usage", [100, 210, 290, 400, 520, 600], 500), ("meter", [9, 5, 8, 4, 7, 3], 36)]
)
def test_a_meter_and_the_usage_of_periods_are_told_apart(heading, values, used):
    usage = of(f"program,date,{heading}", ["log"] * 6, [f"{month}-01" for month in MONTHS[:6]], values)
    views, rounds = answered({"log.csv": "date\n2024-02-10\n2024-04-20\n", "use.csv": usage})
    assert (rounds, counts(views)) == (1, (1, 2, used))


def usage_of(column, amount, units="ABC"):
    rows = [("log", unit, f"{month}-01", amount(unit, k)) for k, month in enumerate(MONTHS[:6]) for unit in units]
    return table(f"program,unit,date,{column}", rows)


STEADY = usage_of("usage", lambda unit, k: 100)
EXCESS_USAGE = {
    "last_reading": (usage_of("meter", lambda unit, k: 100 * k + 4500 * ((unit, k) == ("A", 5))), 1400),
    "one_period": (usage_of("usage", lambda unit, k: 9999 if (unit, k) == ("A", 5) else 100), 1700),
    "total_as_unit": (usage_of("usage", lambda unit, k: 300 if unit == "Z" else 100, "ABCZ"), 1800),
    "pasted_twice": (STEADY + STEADY.split("\n", 1)[1], 1800),
}


@pytest.mark.parametrize("name", EXCESS_USAGE)
def test_usage_that_never_took_place_is_asked_about(name):
    usage, used = EXCESS_USAGE[name]
    views, rounds = answered({"log.csv": "unit,date\nA,2024-02-10\nB,2024-04-20\n", "use.csv": usage})
    assert (rounds, counts(views)) == (1, (3, 2, used))


def test_usage_from_long_before_the_log_is_asked_about():
    """The meter gains 10 a day from 2020, and the failures are those of the last 100 days."""
    last = dt.date(2024, 1, 1)
    days = [dt.date(2020, 1, 1), last - dt.timedelta(101), last]
    files = {
        "log.csv": of("date", [last - dt.timedelta(back) for back in range(100, 0, -5)]),
        "use.csv": of("program,date,meter", ["log"] * 3, days, [10 * (day - days[0]).days for day in days]),
    }
    assert "from 2020-01-01" in only(as_read(files)["questions"])["question"]
    assert counts(answered(files)[0]) == (1, 20, 1010)
    assert unaided(files, "[defaults]\nstart = 2020-01-01") == (1, 20, 14_610)


def test_stages_that_come_newest_first_are_asked_about():
    files = {"log.csv": of("date,trials,successes", DAYS[2::-1], [20] * 3, [19, 14, 9])}
    stages = answered(files, assess=assess_files)[0]["one_shot_stages"]
    assert {(row["stage"], row["successes"]) for row in stages} == {(1, 9), (2, 14), (3, 19)}


@pytest.mark.parametrize("heading", ["stage", "design"])
@pytest.mark.parametrize(
    "labels", [("Rev C", "Rev B", "Rev A"), ("Build 10", "Build 9", "Build 8"), ("v1.10", "v1.9", "v0.9")]
)
def test_stages_whose_labels_count_down_are_asked_about(heading, labels):
    header = f"{heading},trials,successes"
    files = {
        "down.csv": of(header, labels, [20] * 3, [19, 14, 9]),
        "up.csv": of(header, labels[::-1], [20] * 3, [9, 14, 19]),
    }
    views = answered(files, assess=assess_files)[0]
    for name in ("down", "up"):
        stages = of_program(views, name)["one_shot_stages"]
        assert {(row["stage"], row["successes"]) for row in stages} == {(1, 9), (2, 14), (3, 19)}


def test_measurements_at_even_steps_are_not_quietly_taken_for_failures():
    files = {
        "log.csv": of("hours,vibration,pressure", range(10, 130, 10), [h / 8 for h in HOURS], [g / 8 for g in GAPS])
    }
    assert "skip = true" in only(as_read(files)["questions"])["setting"]
    assert unaided(files, source('table = "failures"')) == (1, 12, 120)
    with pytest.raises(RefusedError, match="says skip = true"):
        as_read(files, source("skip = true"))


def test_totals_so_far_may_come_newest_first():
    text = of("interval end,cumulative failures", TIMES[5::-1], SO_FAR[::-1])
    assert unaided({"log.csv": text}) == (1, 22, 263)


def test_plain_logs_raise_no_question():
    """Power laws from quick growth to wear, with rounded times, some ties, and modes."""
    rng, rows = np.random.default_rng(1), []
    for program in range(600):
        times = np.sort(5000 * rng.random(rng.integers(4, 40)) ** (1 / rng.choice([0.2, 0.4, 1, 3])))
        rows += [(program, np.ceil(time), rng.choice(MODES)) for time in times]
    assert as_read({"log.csv": table("program,hours,mode", rows)})["questions"] == []


def test_plain_fleets_and_their_ends_raise_no_question():
    """Up to four units, whose ages are spread over a factor of three."""
    rng, rows = np.random.default_rng(2), []
    for program in range(400):
        beta = rng.choice([0.4, 1, 3])
        for unit, end in enumerate(rng.integers(2000, 6000, rng.integers(1, 5))):
            ages = np.sort(end * rng.random(rng.integers(3, 15)) ** (1 / beta))
            rows += [(program, unit, np.ceil(age), "failure") for age in ages] + [(program, unit, end, "end")]
    assert as_read({"log.csv": table("program,unit,hours,event", rows)})["questions"] == []


def test_a_few_repeated_rows_of_a_long_log_raise_no_question():
    times = [number**2 for number in range(1, 500)]
    assert unaided({"log.csv": of("hours", times + times[:3])}) == (1, 502, 499**2)


def test_a_stated_start_or_end_bears_out_a_long_silence():
    assert unaided({"log.csv": of("hours", [*TIMES, 99_999])}, "[defaults]\nend = 100000") == (1, 13, 100_000)
    assert unaided({"log.csv": DOUBTFUL["old_meter"][0]}, "[defaults]\nstart = 0") == (1, 13, 53_353)


def test_a_late_start_holds_where_the_dates_contradict_the_times():
    text = of("hours,month", range(2010, 2018), MONTHS[7::-1])
    settings = source('time_basis = "cumulative"') + "[defaults]\nrecords_from = 2010"
    assert unaided({"log.csv": text}, settings) == (1, 7, 7)


def test_stated_interval_ends_in_no_order_are_pointed_out():
    views = as_read({"log.csv": DOUBTFUL["hours_of_periods"][0]}, source('time_basis = "interval_end"'))
    assert "Assumption.ENDS_UNORDERED" in only(views["assessments"])["assumptions_codes"]


def test_lettered_modes_have_no_class():
    letters, classes = of("hours,mode", TIMES, "ABC" * 4), of("hours,mode", TIMES, ["A", "B1", "B2"] * 4)
    views = assess_files({"letters.csv": letters, "classes.csv": classes, "none.csv": of("hours", TIMES)})
    mtbfs = {row["program"]: row["current_mtbf"] for row in views["assessments"]}
    assert mtbfs["letters"] == pytest.approx(mtbfs["none"])
    assert mtbfs["classes"] == pytest.approx(1353 / 12)


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Time (1000 h)", "thousand hours"),
        ("Miles (thousands)", "thousand miles"),
        ("km x 1,000", "thousand km"),
        ("Cycles ('000)", "thousand cycles"),
        ("k cycles", "thousand cycles"),
        ("Cycles (x 1,000,000)", "million cycles"),
        ("Cycles (10^6)", "million cycles"),
        ("Hours to 1000 h check", "hours"),
        ("Hours (max 1000)", "hours"),
        ("Hours (10000 h test)", "hours"),
        ("Hours at 350 K", "hours"),
        ("Unit K hours", "hours"),
    ],
)
def test_a_multiple_is_part_of_the_unit(heading, unit):
    assert unit_of(heading) == unit


def test_unix_times_are_utc_and_a_day_with_its_hour_is_none():
    # 1,700,000,000 seconds are 19,675 days and 80,000 seconds.
    moment = dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + dt.timedelta(19_675, 80_000.25)
    for text in ("1700000000.25", "1700000000250"):
        spelled = spell(text)
        assert dt.datetime.combine(dt.date(*spelled[:3]), spelled.clock) == moment
    assert spell("2024010112") is None
