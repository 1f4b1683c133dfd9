"""The questions about the tables that each program rests on."""

from collections.abc import Iterable

import polars as pl

from relgrowth.contracts.exposure import OPEN_QUESTIONS
from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.in_frames import has_code
from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, program_entry
from relgrowth.contracts.warehouse import STORED_QUESTION
from relgrowth.flows.exposure.shard import Shard

c = pl.col
# A program's number, what is asked about it, and the answers, which are settings of that program.
ProgramQuestion = tuple[int, Note, list[Choice]]


def open_questions(shard: Shard, programs: pl.DataFrame) -> pl.DataFrame:
    """Each table's questions, once for each of its programs."""
    tables = shard.tables.filter(c("questions").list.len() > 0).select("table_id", "file", "questions")
    questions = (
        tables.explode("questions").with_columns(c("questions").str.json_decode(STORED_QUESTION)).unnest("questions")
    )
    members = shard.members.select("table_id", "program", "lacks_log").unique(["table_id", "program"])
    first_levels = programs.group_by("program").agg(
        c("program_id").min(),
        c("registered", "metered", "timed", "calendar", "ends_at_a_time").any(),
        c("opens_late").first(),
    )
    asked = members.join(questions, on="table_id").join(first_levels, on="program")
    # A table cannot see what the program's other tables and its settings have answered.
    knows_the_others = c("registered") & (c("calendar") | c("ends_at_a_time"))
    is_answered = (
        (has_code("question", Doubt.NO_FAILURE_LOG, Doubt.NO_LOG_OF_REGISTER) & ~c("lacks_log"))
        | (has_code("question", Doubt.CLAIMANTS_ONLY, Doubt.CLAIMANTS_MILES) & (knows_the_others | c("metered")))
        | (has_code("question", Doubt.FAR_FROM_ZERO) & (c("metered") | ~c("timed") | c("opens_late")))
    )
    return OPEN_QUESTIONS.take(asked.filter(~is_answered)).unique()


def first_logs(rows: pl.DataFrame, tables: pl.DataFrame) -> pl.DataFrame:
    """The `file` and `sheet` of each program's first log, which a question about the whole program is put under."""
    firsts = rows.filter(c("table") == "failures").group_by("program_id").agg(c("table_id").first())
    return firsts.join(tables.select("table_id", "file", "sheet"), on="table_id")


def program_questions(asked: Iterable[ProgramQuestion], programs: pl.DataFrame, files: pl.DataFrame) -> pl.DataFrame:
    """Questions about whole programs as open questions. `files` is what `first_logs` gives."""
    names = programs["program"]
    rows = [(program, note.pack(), program_entry(names[program], choices)) for program, note, choices in asked]
    frame = pl.DataFrame(rows, {"program_id": pl.UInt32, "question": pl.String, "setting": pl.String}, orient="row")
    return OPEN_QUESTIONS.take(frame.join(files, on="program_id", maintain_order="left"), may_lack=["heading"])
