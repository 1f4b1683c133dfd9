"""What a person should know about the data of a published run, for the terminal and for Prefect's log."""

from collections.abc import Callable
from typing import Any

import polars as pl

from relgrowth.contracts.errors import place
from relgrowth.contracts.notes.statuses import FAULT_KEYS
from relgrowth.contracts.states import FileStatus
from relgrowth.contracts.wording import counted
from relgrowth.dashboards.families import distinct_questions
from relgrowth.sql.result_store import Results

c = pl.col
Row = dict[str, Any]
# Our own choice; the views have the rest.
_MOST_OF_A_KIND = 10


def cautions(results: Results) -> list[str]:
    """Sentences on files that were not loaded, rows set aside, programs that could not be assessed, open
    questions, and the notices.
    """
    not_loaded = c("current") & c("status").is_in([FileStatus.REFUSED.value, FileStatus.WAITING.value])
    # A parent's fault is its children's too, and is told once.
    has_broken = c("status_code").is_in(FAULT_KEYS) & (c("parent").is_null() | c("status").is_first_distinct())
    return [
        *_first_few(results, "files", "{file} is {status}: {reason}.".format_map, not_loaded),
        *_first_few(results, "quarantine", _set_aside),
        *_first_few(results, "assessments", "{program}: {status}.".format_map, has_broken),
        *_sentences(distinct_questions(results.view("questions")), "questions", _provisional),
        *_first_few(results, "notices", "{notice}.".format_map),
    ]


def _provisional(row: Row) -> str:
    first, *others = row["programs"]
    waiting = f"{first} and {counted(len(others), 'other program')} are" if others else f"{first} is"
    asked = f"{waiting} provisional. {place(row['file'], row['sheet'])}: {row['question']}"
    return f"{asked} To answer, add to relgrowth.toml:\n{row['setting']}"


def _set_aside(row: Row) -> str:
    return f"{place(row['file'], row['sheet'], row['line'])}: {row['reason']}. The row is set aside."


def _first_few(results: Results, view: str, sentence: Callable[[Row], str], wanted: pl.Expr | bool = True) -> list[str]:
    return _sentences(results.view(view).filter(wanted), view, sentence)


def _sentences(rows: pl.DataFrame, view: str, sentence: Callable[[Row], str]) -> list[str]:
    sentences = [sentence(row) for row in rows.head(_MOST_OF_A_KIND).to_dicts()]
    if rows.height > _MOST_OF_A_KIND:
        sentences.append(f"... and {rows.height - _MOST_OF_A_KIND:,} more in the {view} view.")
    return sentences
