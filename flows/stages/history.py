"""Record each program whose assessment or inputs differ from the last published run's, and say why."""

import json
import math
import operator
from typing import Any

import polars as pl

from relgrowth.contracts.states import FileStatus
from relgrowth.contracts.views.assessments import ASSESSMENTS
from relgrowth.contracts.warehouse import ASSESSMENT_CHANGES
from relgrowth.contracts.wording import counted, quantity
from relgrowth.flows.analysis.context import c
from relgrowth.flows.stages.run import Run
from relgrowth.flows.workspace.build import build_id
from relgrowth.sql.result_store import ResultStore
from relgrowth.sql.run_log import RunLog

Row = dict[str, Any]
_ESTIMATES = [f"{name}{bound}" for name in ("current_mtbf", "reliability") for bound in ("", "_low", "_high")]


def record_history(
    run: Run, log: RunLog, store: ResultStore, members: pl.DataFrame, settings: dict[str, str], files: pl.DataFrame
) -> None:
    assessments = store.view("assessments").select(ASSESSMENTS.public)
    texts = assessments.select("program", assessment=pl.struct(pl.all()).struct.json_encode())
    sources = members.group_by("program").agg(
        files=pl.struct("file", "digest").struct.json_encode().str.join(","),
        rewritten=pl.struct("file", "rewritten").filter(c("rewritten") > 0),
    )
    inputs = pl.format(
        '{{"files":[{}],"settings":{}}}',
        "files",
        c("program").replace_strict(settings, default=None, return_dtype=pl.String),
    )
    now = texts.join(sources, on="program").with_columns(inputs=inputs)
    both = now.join(log.latest_assessments(), on="program", how="full", coalesce=True, suffix="_before")
    has_other_inputs = c("inputs").ne_missing(c("inputs_before"))
    reworded = both.filter(~has_other_inputs, c("assessment").ne_missing(c("assessment_before")))
    gists = (_gists(reworded[side], assessments.schema) for side in ("assessment", "assessment_before"))
    differing = pl.concat([both.filter(has_other_inputs), reworded.filter(operator.ne(*gists))])

    last = log.last_published()
    latest_files = {
        row["file"]: row for row in files.sort(c("status") == FileStatus.LOADED, "version_id").iter_rows(named=True)
    }
    changes = [
        (
            run.run_id,
            row["program"],
            row["assessment"],
            row["inputs"],
            "; ".join(_reasons(row, run, last, latest_files)),
        )
        for row in differing.iter_rows(named=True)
    ]
    log.add_changes(pl.DataFrame(changes, ASSESSMENT_CHANGES.columns, orient="row"))
    kept, stored = set(log.change_runs()), store.history_runs()
    store.update_history((stored - kept) | {run.run_id}, log.changes(sorted((kept - stored) | {run.run_id})))


def _gists(assessments: pl.Series, schema: pl.Schema) -> pl.Series:
    """Assessments as JSON, in today's columns, and rounded so that the last bits of a sum do not count as a change."""
    as_iso = assessments.str.replace_all(r'("last_date":"[\d-]+) ', "${1}T")
    columns = as_iso.str.json_decode(pl.Struct(schema)).struct.unnest()
    rounded = pl.struct(c(pl.Float64).round_sig_figs(11), pl.exclude(pl.Float64))
    return columns.select(rounded.struct.json_encode()).to_series()


def _reasons(row: Row, run: Run, last: Row | None, files: dict[str, Row]) -> list[str]:
    if row["assessment_before"] is None or last is None:
        return ["new program"]
    old, old_inputs = json.loads(row["assessment_before"]), json.loads(row["inputs_before"])
    if row["assessment"] is None:
        return ["the program is gone", *_file_reasons(old_inputs["files"], [], {}, files, last)]
    new, new_inputs = json.loads(row["assessment"]), json.loads(row["inputs"])
    reasons = []
    if gained := (new["failures"] or 0) - (old.get("failures") or 0):
        reasons.append(counted(gained, "new failure") if gained > 0 else f"{counted(-gained, 'failure')} fewer")
    if abs(gained := (new["exposure"] or 0) - (old.get("exposure") or 0)) > 1e-9 * (new["exposure"] or 1):
        reasons.append(f"{'more' if gained > 0 else 'less'} exposure, by {quantity(abs(gained), new['time_unit'], 5)}")
    if new["quarantined"] != old["quarantined"]:
        reasons.append(f"rows set aside went from {old['quarantined']:,} to {new['quarantined']:,}")
    rewritten = {entry["file"]: entry["rewritten"] for entry in row["rewritten"]}
    of_files = _file_reasons(old_inputs["files"], new_inputs["files"], rewritten, files, last)
    is_upgrade = build_id() != last["product_version"]
    # An upgrade reads every file again, which by itself says nothing of the data.
    if not (is_upgrade and _has_same_files(old_inputs["files"], new_inputs["files"], files, last)):
        reasons += of_files
    first, second = old_inputs["settings"], new_inputs["settings"]
    if keys := sorted(key for key in first | second if first.get(key) != second.get(key)):
        reasons.append(f"changed settings: {', '.join(keys)}")
    if run.as_of != last["as_of"]:
        reasons.append(f"the as-of day went from {last['as_of'] or 'none'} to {run.as_of or 'none'}")
    if method := _method_reason(old, new, only_upgraded=is_upgrade and not reasons):
        reasons.append(method)
    if is_upgrade:
        reasons.append(f"relgrowth changed to {build_id()}")
    return reasons or ["its notes changed"]


def _has_same_files(old: list[Row], new: list[Row], files: dict[str, Row], last: Row) -> bool:
    """Whether a program rests on the same files as in the last run, none of which has had a new version since."""
    names = {entry["file"] for entry in new}
    is_delivered = any((files.get(name, {}).get("first_run") or 0) > last["run_id"] for name in names)
    return names == {entry["file"] for entry in old} and not is_delivered


def _method_reason(old: Row, new: Row, only_upgraded: bool) -> str | None:
    """That an estimate moved because the method did: it has another name, or only relgrowth changed."""
    pairs = [(old.get(name), new[name]) for name in _ESTIMATES]
    if all(a == b or (a and b and math.isclose(a, b, rel_tol=1e-9)) for a, b in pairs):
        return None
    before, after = old.get("current_method"), new["current_method"]
    if before and after and before != after:
        return f"the method changed, from '{before}' to '{after}'"
    return "the method changed, and the data did not" if only_upgraded else None


def _file_reasons(
    old: list[Row], new: list[Row], rewritten: dict[str, int], files: dict[str, Row], last: Row
) -> list[str]:
    before, after = (
        {entry["file"]: [other["digest"] for other in side if other["file"] == entry["file"]] for entry in side}
        for side in (old, new)
    )
    reasons = []
    for file in sorted(name for name in before | after if name and before.get(name) != after.get(name)):
        status = files.get(file, {}).get("status", "gone")
        is_delivery = (files.get(file, {}).get("first_run") or 0) > last["run_id"]
        if file not in before:
            reasons.append(f"new file {file}")
        elif status != FileStatus.LOADED:
            reasons.append(f"{file} was {status}")
        elif not is_delivery:
            reasons.append(f"{file} was read again under changed settings or checks")
        elif rewritten.get(file) or file not in after:
            reasons.append(
                f"{file} was corrected"
                + (f" ({counted(rewritten[file], 'row')} changed or removed)" if file in rewritten else "")
            )
        else:
            reasons.append(f"{file} has a new version")
    return reasons[:5] + ([f"{counted(len(reasons) - 5, 'more file')} changed"] if reasons[5:] else [])
