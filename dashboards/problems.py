"""The programs whose status is not ok: those with a problem in their data, and those that only have few failures."""

import polars as pl

from relgrowth.contracts.notes.accelerated import AcceleratedStatus
from relgrowth.contracts.notes.statuses import Status
from relgrowth.dashboards.phrases import status_label

c = pl.col
# With these the data are sound, there is a figure or a bound, and there is nothing to correct. Any other status is a
# problem, so a new one is listed as such until someone decides otherwise.
_SOUND = (
    Status.NO_FAILURES,
    Status.ONE_FAILURE,
    Status.ONE_INTERVAL,
    Status.ONE_TIME,
    Status.NO_FIT,
    Status.POOLED_TRIALS,
    AcceleratedStatus.FAILED_ONLY_FARTHEST,
)


def programs_not_ok(assessments: pl.DataFrame, accelerated: pl.DataFrame) -> pl.DataFrame:
    """The `program`, `status`, `status_code` and `is_fault` of each. Faults of relgrowth's own come first."""
    not_ok = c("status_code") != Status.OK.key
    is_fault = ~c("status_code").is_in([status.key for status in _SOUND])
    own = assessments.select("program", "parent", "status", "status_code")
    in_use = accelerated.select("program", "status", "status_code").join(own.select("program", "parent"), on="program")

    # An accelerated test's own status only points to its estimate in use, so the status of that stands for it.
    pointing = c("status_code") == Status.SEVERAL_TEMPERATURES.key
    own = own.filter(not_ok, ~(pointing & c("program").is_in(in_use["program"].implode())))
    in_use = in_use.filter(not_ok).join(own, on="program", how="anti")
    programs = pl.concat([own, in_use.select(own.columns)]).with_columns(is_fault=is_fault)

    # A child with few failures is to be expected, and one that shares its parent's fault is no further problem.
    of_parents = programs.select("status", parent="program")
    unshared = programs.join(of_parents, on=["parent", "status"], how="anti")
    listed = unshared.filter(c("parent").is_null() | c("is_fault")).drop("parent")
    return listed.sort(c("status_code") != Status.BROKE.key, "program")


def counts_by_label(programs: pl.DataFrame) -> dict[str, int]:
    """How many of these programs have each label, in the order in which the labels first come."""
    counts: dict[str, int] = {}
    for row in programs.group_by("status_code", "status", maintain_order=True).len().iter_rows(named=True):
        label = status_label(row)
        counts[label] = counts.get(label, 0) + row["len"]
    return counts
