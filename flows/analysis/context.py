"""What every part of the analysis starts from."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar

import polars as pl

from relgrowth.contracts.notes.exposure import Assumption
from relgrowth.contracts.views.view import View
from relgrowth.flows.analysis.view_rows import Rows, schema_of, stack
from relgrowth.flows.exposure.clocks import interpolate
from relgrowth.flows.exposure.ledger import Ledger
from relgrowth.flows.exposure.preparation import instant
from relgrowth.flows.exposure.reduction import Exposure
from relgrowth.flows.settings.programs import ProgramSettings

c = pl.col
# The rows of the views as they are stored, by the name of each view.
Tables = dict[str, pl.DataFrame]
Result = TypeVar("Result")


@dataclass(frozen=True)
class Context:
    """A shard's events and windows, its settings, and what the analyses have found so far.

    `settings` is indexed by `program_id`. `programs` leaves out those that were given up on. In a shard of
    children, `above` is the context of their parents.
    """

    exposure: Exposure
    settings: list[ProgramSettings]
    confidence: float
    found: Rows = field(default_factory=dict)
    done: dict[object, Any] = field(default_factory=dict)
    above: "Context | None" = None

    def add(self, rows: Rows) -> None:
        """Keep an analysis's rows, below any that an earlier one gave for the same view."""
        for view, frame in rows.items():
            self.found[view] = stack([self.found[view], frame]) if view in self.found else frame

    def amend(self, view: View, columns: pl.DataFrame) -> None:
        """Overwrite some columns of an earlier analysis's rows, in a view that has one row for each `program_id`."""
        self.found[view] = self.rows(view).update(columns, on="program_id", include_nulls=True)

    def rows(self, view: View) -> pl.DataFrame:
        """What the analyses so far have given for a view."""
        return self.found[view] if view in self.found else schema_of(view).empty()

    @property
    def ledger(self) -> Ledger:
        return self.exposure.ledger

    @cached_property
    def programs(self) -> pl.DataFrame:
        return self.exposure.programs.join(self.ledger.problems(), on="program_id", how="anti")

    def within(self, frame: pl.DataFrame, kind: str | None = None) -> pl.DataFrame:
        programs = self.programs.filter(c("kind") == kind) if kind else self.programs.filter(c("kind") != "one_shot")
        if programs.height == self.exposure.programs.height:
            return frame
        return frame.filter(c("program_id").is_in(programs["program_id"].implode()))

    @cached_property
    def windows(self) -> pl.DataFrame:
        return self.within(self.exposure.windows).rename({"clock": "unit"})

    @cached_property
    def counted(self) -> pl.DataFrame:
        """The failure rows that are in the estimates."""
        return self.within(self.exposure.failures).filter("counted")

    def setting(self, name: str, dtype: type[pl.DataType] = pl.Float64) -> pl.Expr:
        """A setting as a column beside `program`."""
        return (
            pl.lit(pl.Series([getattr(own, name) for own in self.settings], dtype=dtype))
            .gather(c("program_id"))
            .alias(name)
        )

    def on_clock(self, moments: dict[int, list[float | dt.date]], what: str) -> pl.DataFrame:
        """Times or dates from the settings as (program, time). A date stands for the end of its day."""
        zones = self.exposure.programs["timezone"]
        rows = [
            (program, "", moment, None)
            if isinstance(moment, float)
            else (program, "", None, instant(moment, zones[program], True))
            for program, listed in moments.items()
            for moment in listed
        ]
        frame = pl.DataFrame(
            rows, {"program_id": pl.UInt32, "clock": pl.String, "time": pl.Float64, "at": pl.Float64}, orient="row"
        )
        frame = frame.with_columns(c("time").fill_null(self.time_at(frame)))
        self.ledger.assume(frame.filter(c("time").is_null()), Assumption.SETTING_UNDATED(setting=what))
        return frame.select("program_id", "time").drop_nulls()

    def time_at(self, points: pl.DataFrame) -> pl.Series:
        """One-clock programs' time at instants `at`: by their usage or calendar, or else between dated failures."""
        if points["at"].null_count() == points.height:
            return points["at"]
        knots = pl.concat([self.exposure.knots, self._failures_as_knots()])
        return interpolate(points.with_columns(clock=pl.lit("")), "at", knots)

    def _failures_as_knots(self) -> pl.DataFrame:
        """The dated failures of the one-clock programs that have no usage or calendar to tie time to dates."""
        dated = self.counted.filter(c("clock") == "").select("program_id", "clock", at="latest", age="time")
        dated = dated.drop_nulls().join(self.exposure.knots, on="program_id", how="anti")
        return dated.group_by("program_id", "clock", "at").agg(c("age").max())

    def date_between_failures(self, points: pl.DataFrame, time: str) -> pl.Series:
        """The date at each time that lies between two of a program's dated failures, if it has no other clock."""
        # A failure's latest instant may be the midnight that ends its day.
        knots = self._failures_as_knots().with_columns(c("at") - 1)
        spans = knots.group_by("program_id").agg(first=c("age").min(), last=c("age").max())
        points = points.select("program_id", clock=pl.lit(""), time=time)
        points = points.join(spans, on="program_id", how="left", maintain_order="left")
        within = pl.when(c("time").is_between("first", "last")).then("time")
        return self.wall_clock(points.with_columns(at=interpolate(points, within, knots, given="age")))

    def date_at(self, points: pl.DataFrame, time: str) -> pl.Series:
        """The date at each time: that of a failure at that very time, or else from the program's clock."""
        dated = self.counted.drop_nulls("date").group_by("program_id", "time").agg(c("date").max())
        points = points.select("program_id", clock=pl.lit(""), time=time)
        points = points.with_columns(at=interpolate(points, "time", self.exposure.knots, given="age"))
        points = points.join(dated, on=["program_id", "time"], how="left", maintain_order="left")
        return points["date"].fill_null(self.wall_clock(points))

    def wall_clock(self, points: pl.DataFrame) -> pl.Series:
        """Instants `at` as each program's own wall clock shows them."""
        zones = self.exposure.programs["timezone"].fill_null("UTC")
        moment = pl.from_epoch(c("at").round().cast(pl.Int64), "s").dt.cast_time_unit("us").dt.replace_time_zone("UTC")
        zone = pl.lit(zones).gather(c("program_id"))
        shown = (
            pl.when(zone == name).then(moment.dt.convert_time_zone(name).dt.replace_time_zone(None))
            for name in zones.unique()
        )
        return points.select(pl.coalesce(shown)).to_series()


def shared(work: Callable[[Context], Result]) -> Callable[[Context], Result]:
    """Marks work that several analyses need. It is done once for each context, when it is first asked for."""

    @wraps(work)
    def once(context: Context) -> Result:
        if work not in context.done:
            context.done[work] = work(context)
        result: Result = context.done[work]
        return result

    return once
