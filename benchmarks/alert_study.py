"""False alarms, detection and levels of the alerts, on simulated programs."""

import argparse
import datetime as dt
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from simulation import END, growth_programs, percent, print_table, through_the_product

from relgrowth.contracts.states import AlertKind, AlertLevel
from relgrowth.contracts.views import views
from relgrowth.flows.stages.findings import weigh_findings
from relgrowth_core.monitoring import sure_among, watch_one_clock

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import alert_truths as truths
from alert_truths import YEAR

c = pl.col
Truth = Callable[[np.random.Generator, int], tuple[np.ndarray, np.ndarray]]
FIRST_DAY = dt.date(2023, 1, 1)
DOUBLES_ON = 200
IS_ACT = c("level") == AlertLevel.ACT.value
SOUND: dict[str, Truth] = {
    "steady": truths.plain,
    "improving, β 0.5": truths.power_law(0.5),
    "ageing, β 2": truths.power_law(2),
    "bunches of 2, hours apart": truths.bunched,
    "bunches of 3, days apart": truths.repeat_repairs,
    "rare storms of 10": truths.storms,
    "uneven weeks": truths.uneven_weeks,
    "weekdays only": truths.weekdays,
    "seasons of ±30%": partial(truths.seasonal, swing=0.3),
    "seasons of ±50%": truths.seasonal,
    "summers twice as bad": truths.hot_summers,
    "half-years that step by ±25%": truths.yearly([0, 0.5, 0.5, 1], [1.25, 1.25, 0.75, 0.75]),
    "±40%, rising in three months": truths.yearly([0, 0.25, 1], [0.6, 1.4, 0.6]),
}
MIXED = [truths.plain, truths.bunched, truths.seasonal]


def simulated(rng: np.random.Generator, each: list[Truth], days: int = YEAR) -> pl.DataFrame:
    """A program for each truth. A cause's failures share one of 8 modes and one of 40 units."""
    logs = []
    for program, truth in enumerate(each):
        times, cause = truth(rng, days)
        modes, units = rng.choice(8, cause.max() + 1, p=np.arange(1, 9) / 36), rng.integers(40, size=cause.max() + 1)
        logs.append(pl.DataFrame({"program": program, "time": times, "mode": modes[cause], "unit": units[cause]}))
    return pl.concat(logs)


def alerts(settings: str, **files: pl.DataFrame) -> pl.DataFrame:
    """The alerts of a workspace that has these files."""
    found = through_the_product(settings, **files)
    needed = (found.get(name, views()[name].stored.empty()) for name in ("findings", "assessments", "freshness"))
    return weigh_findings(*needed, None).with_columns(c("program").cast(pl.Int64))


def dated_alerts(log: pl.DataFrame, *columns: str, days: int = YEAR) -> pl.DataFrame:
    """The same for the log's first days, written with dates and these further columns."""
    date = pl.lit(FIRST_DAY) + pl.duration(days=c("time").floor())
    settings = f"[defaults]\nstart = {FIRST_DAY}\nend = {FIRST_DAY + dt.timedelta(days=days - 1)}"
    return alerts(settings, log=log.filter(c("time") < days).select("program", *columns, date=date))


def rises(log: pl.DataFrame, days: int, form: str = "dates") -> pl.DataFrame:
    """The deterioration alerts alone, straight from the watch. `form` is dates, timestamps or undated."""
    failures = log.filter(c("time") < days).select(
        program_id="program",
        at=c("time").floor() + 1 if form == "dates" else "time",
        since=c("time").floor() if form == "dates" else pl.lit(None, pl.Float64),
        count=1.0,
        end=float(days),
        complete_until=np.inf,
    )
    return watch_one_clock(failures.with_columns(day=pl.lit(None, pl.Float64) if form == "undated" else "at"))


def share(found: pl.DataFrame, programs: int) -> str:
    return percent(found.select(c("^program(_id)?$")).n_unique() / programs if found.height else 0)


def workspace(rng: np.random.Generator) -> Iterator[list[object]]:
    """1,000 sound programs, a third bunched and a third seasonal."""
    yield ["records", "alerts", "to act on", "of those: in steady, bunched and seasonal programs"]
    log = simulated(rng, [MIXED[program % 3] for program in range(1000)])
    for label, columns in (("dates", ()), ("dates and modes", ("mode",)), ("dates, modes and units", ("mode", "unit"))):
        found = dated_alerts(log, *columns).filter(c("kind") != AlertKind.NEW_MODE)
        acts = np.bincount(found.filter(IS_ACT)["program"] % 3, minlength=3)
        yield [label, found.height, acts.sum(), ", ".join(map(str, acts))]


def doubling(rng: np.random.Generator) -> Iterator[list[object]]:
    """Nightly runs, with the levels that each night's workspace gives."""
    yield ["records", "workspace", "raised", "median delay", "to act on", "median delay", "sound ones to act on"]
    troubled = 1000
    log = simulated(rng, [truths.doubling(DOUBLES_ON)] * troubled + [MIXED[program % 3] for program in range(1000)])
    yield from _nightly(log, troubled, "dates")
    yield from _nightly(log, troubled, "undated")


def _nightly(log: pl.DataFrame, troubled: int, form: str) -> Iterator[list[object]]:
    """The rows of `doubling` for one form of record. The log's first programs are the `troubled` ones."""
    nights = [*range(DOUBLES_ON + 26, DOUBLES_ON + 38), YEAR]
    by_night = [rises(log, night, form) for night in nights]
    is_sound = c("program_id") >= troubled
    is_doubling = ~is_sound & (c("worst_at") > DOUBLES_ON)
    first_raised = by_night[-1].filter(is_doubling).group_by("program_id").agg(c("at").min())["at"] - DOUBLES_ON
    raised = [percent(len(first_raised) / troubled), f"{first_raised.sort()[troubled // 2]:.0f}"]

    # The doublings are shared out among as many workspaces as it takes, each with the same sound programs.
    for label, size, sound in (
        ("doublings alone", 1000, 0),
        ("1 among 1,000 sound", 1, 1000),
    ):
        caught, false = np.zeros((2, len(nights)))
        for night, found in enumerate(by_night):
            program, p_values, is_real = found.select("program_id", "p_value", real=is_doubling).to_numpy().T
            for first in range(0, troubled, size):
                inside = ((program >= first) & (program < first + size)) | ((program >= troubled) & (sound > 0))
                is_act = sure_among(np.where(inside, p_values, np.nan), size + sound)
                caught[night] += len(set(program[is_act & (is_real == 1)])) / troubled
                false[night] += (is_act & (program >= troubled)).sum() * size / troubled
        delay = nights[np.argmax(caught >= 0.5)] - DOUBLES_ON
        yield [form, label, *raised, percent(caught[-1]), delay, f"{false[-1]:.0f}" if sound else ""]


def other_rises(rng: np.random.Generator) -> Iterator[list[object]]:
    """Whether other rises are raised within 165 days, and how soon."""
    yield ["rise", "raised, with dates", "median delay", "with no dates", "median delay"]

    def seasonal(day: int) -> Truth:
        return partial(truths.seasonal, change=lambda times: 1 + (times > day), most=2)

    def after_outbreak(rng: np.random.Generator, days: int) -> tuple[np.ndarray, np.ndarray]:
        return truths.at_rate(rng, days, lambda times: 1 + (times > 500) + 3 * (abs(times - 250) < 10), 4)

    def tripling(rng: np.random.Generator, days: int) -> tuple[np.ndarray, np.ndarray]:
        return truths.at_rate(rng, days, lambda times: 1 + 2 * (times > 70), 3)

    def caught(log: pl.DataFrame, day: int, form: str) -> list[str]:
        found = rises(log, day + 165, form).filter(c("at") > day)
        delays = (found.group_by("program_id").agg(c("at").min())["at"] - day).sort()
        return [share(found, 200), f"{delays[100]:.0f}" if len(delays) > 100 else ""]

    for label, truth, day in (
        ("a tripling on day 70", tripling, 70),
        ("a doubling on day 100", truths.doubling(100), 100),
        ("a doubling in the second year", truths.doubling(500), 500),
        ("the same, after 20 days at four times the rate", after_outbreak, 500),
        ("a doubling in a seasonal program's first year", seasonal(200), 200),
        ("in its second", seasonal(500), 500),
        ("in its fourth", seasonal(1200), 1200),
    ):
        log = simulated(rng, [truth] * 200, day + 165)
        yield [label, *caught(log, day, "dates"), *caught(log, day, "undated")]


def false_rises(rng: np.random.Generator) -> Iterator[list[object]]:
    """The share of sound programs that raise `deterioration`, and in brackets with no doubt of a season."""
    yield ["truth", "first year, dates", "timestamps", "no dates", "second year, dates", "no dates"]

    def with_and_without_doubt(found: pl.DataFrame) -> str:
        return f"{share(found, 1000)} ({share(found.filter(~c('may_be_season')), 1000)})"

    for label, truth in SOUND.items():
        first_year = simulated(rng, [truth] * 1000)
        firsts = (with_and_without_doubt(rises(first_year, YEAR, form)) for form in ("dates", "timestamps", "undated"))
        two_years = simulated(rng, [truth] * 1000, 2 * YEAR)
        seconds = (rises(two_years, 2 * YEAR, form).filter(c("at") > YEAR) for form in ("dates", "undated"))
        yield [label, *firsts, *(share(found, 1000) for found in seconds)]


def other_kinds(rng: np.random.Generator) -> Iterator[list[object]]:
    """The share of sound programs that raise each other kind in a year."""
    yield ["alert", "nothing wrong in", "programs", "raised"]
    for label in (
        "steady",
        "bunches of 2, hours apart",
        "bunches of 3, days apart",
        "rare storms of 10",
        "seasons of ±50%",
    ):
        found = dated_alerts(simulated(rng, [SOUND[label]] * 400), "mode", "unit")
        for kind in (AlertKind.DETERIORATION, AlertKind.MODE_SPIKE, AlertKind.BAD_ACTOR):
            yield [kind, f"40 units and 8 modes: {label}", 400, share(found.filter(c("kind") == kind), 400)]

    log = simulated(rng, [truths.plain] * 1000).drop("unit")
    fixed = log.filter((c("mode") != 7) | (c("time") < 100) | (rng.random(log.height) < 0.3))
    claims = pl.DataFrame({"program": range(1000), "mode": 7, "effectiveness": 0.7, "fixed_at": 100})
    found = alerts(f"[defaults]\nend = {YEAR}", log=fixed, modes=claims).filter(c("kind") == AlertKind.FIX_NOT_HOLDING)
    yield [AlertKind.FIX_NOT_HOLDING, "a fix exactly as good as claimed", 1000, share(found, 1000)]

    plan = f'{{ model = "idealized", initial_mtbf = 1, initial_time = 1, growth_rate = 0.33, test_time = {END} }}'
    found = alerts(f"[defaults]\nend = {END}\nplan = {plan}", log=growth_programs(rng, 400, END**0.67, [0.67])[0])
    found = found.filter(c("kind") == AlertKind.OFF_PLAN)
    yield [AlertKind.OFF_PLAN, "100 failures exactly on plan", 400, share(found, 400)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="the names of some of the studies; all by default")
    parser.add_argument("--seed", type=int, default=365)
    arguments = parser.parse_args()
    for seed, study in enumerate((workspace, doubling, other_rises, false_rises, other_kinds), arguments.seed):
        if study.__name__ in (arguments.tables or [study.__name__]):
            rows = study(np.random.default_rng(seed))
            print_table([str(heading) for heading in next(rows)], rows)
