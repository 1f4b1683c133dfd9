"""What a published assessment was made from, as the warehouse recorded it."""

import json
from typing import Any

import polars as pl

from relgrowth.sql.database import Database


def recorded_inputs(warehouse: Database, program: str, run_id: int) -> tuple[list[str], dict[str, Any]]:
    """The files that a program rested on in this published run, and the settings that it had beyond the defaults."""
    query = "SELECT arg_max(inputs, run_id) FROM assessment_changes WHERE program = $program AND run_id <= $run_id"
    ((recorded,),) = warehouse.rows(query, program=program, run_id=run_id)
    inputs = json.loads(recorded)
    return sorted({entry["file"] for entry in inputs["files"] if entry["file"]}), inputs["settings"]


def is_among(recorded: list[str]) -> pl.Expr:
    """True for the rows of `files` that these names stand for. An earlier version still in force has its number."""
    as_earlier_version = pl.format("{} (version {})", "file", "version_id")
    return pl.col("file").is_in(recorded) | as_earlier_version.is_in(recorded)
