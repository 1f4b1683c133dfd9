"""Rows whose own words say that they are no failure: the "OK" of a daily log, or a last row's "end of test"."""

import polars as pl

from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, Question
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.doubts.evidence import Evidence
from relgrowth.flows.reading.selection import sql_name, sql_text

c = pl.col
# Our own choices. Only so many texts are judged, the commonest, and a text of more words is the story of a failure.
_MOST_TEXTS = 50
_MOST_WORDS = 6


def check_remarks(evidence: Evidence) -> None:
    """Ask about the mode, or else the first unread column of text, that marks such rows."""
    is_settled = evidence.source.leaves_unread("event") or evidence.has("event")
    if is_settled or any(question.note.code == Doubt.OUTCOME for question in evidence.findings.questions):
        return
    if evidence.has_counts:
        return
    layout, body = evidence.layout, evidence.layout.body
    modes = [cell for cell in layout.cells.get("mode", []) if cell not in evidence.unused_cells]
    unread = [column.cell for column in evidence.unread if words.REMARKS.is_in(column.name)]
    for cell in (*modes, *unread):
        rows = evidence.sound_failures(text=body.rows[cell].fill_null(""))
        ends = _ends(evidence, rows)
        sound = [text for text in _uneventful(evidence, rows, body.names()[cell], cell in modes) if text not in ends]
        if (ends or sound) and not rows["text"].is_in([*ends, *sound]).all():
            _ask(evidence, cell, {"end": ends, "reading": sound}, cell in modes)
            return


def _commonest(texts: pl.Series) -> list[str]:
    counted = texts.to_frame("text").group_by("text").len().sort("len", "text", descending=[True, False])
    return counted["text"].head(_MOST_TEXTS).to_list()


def _ends(evidence: Evidence, rows: pl.DataFrame) -> list[str]:
    """The texts that close a test or deny a failure, and stand only on the last row of a clock."""
    clock = c("time" if evidence.has("time") else "date")
    is_last = clock == clock.max().over(evidence.clock_keys)
    on_last = [text for text in _commonest(rows.filter(is_last)["text"]) if _closes(text)]
    if not on_last:
        return []
    earlier = rows.filter(~is_last, c("text").is_in(on_last))["text"]
    return [text for text in on_last if text not in earlier]


def _closes(text: str) -> bool:
    return words.TEST_ENDS.is_all_of(text) or _denies_failure(text)


def _denies_failure(text: str) -> bool:
    return len(text.split()) <= _MOST_WORDS and words.DENIES_FAILURE.is_in(text)


def _uneventful(evidence: Evidence, rows: pl.DataFrame, heading: str, is_mode: bool) -> list[str]:
    """The texts of rows on which nothing happened. "" stands for a blank."""
    texts = _commonest(rows["text"])
    all_well = [text for text in texts if words.ALL_WELL.is_all_of(text) or _denies_failure(text)]
    # A failure's remark may be "OK", and its mode may be missing. So these speak only on most rows of a regular log.
    names_failures = is_mode or words.DESCRIBES_FAILURE.is_in(heading)
    nothing = [text for text in texts if names_failures and (not text or words.NOTHING.is_all_of(text))]
    if 2 * rows["text"].is_in(all_well + nothing).sum() > rows.height and evidence.is_periodic:
        return all_well + nothing
    return all_well + list(filter(words.PLANNED_WORK.is_all_of, texts)) if is_mode else []


def _ask(evidence: Evidence, cell: str, events: dict[str, list[str]], is_mode: bool) -> None:
    heading = evidence.layout.body.names()[cell]
    cases = " ".join(
        f"WHEN coalesce({sql_name(heading)}, '') IN ({', '.join(map(sql_text, texts))}) THEN '{event}'"
        for event, texts in events.items()
        if texts
    )
    query = f"SELECT *, CASE {cases} ELSE 'failure' END AS event FROM file"
    every_row: dict[str, object] = {"unused": [heading]}
    if is_mode:
        every_row["columns"] = {"mode": [evidence.layout.body.names()[own] for own in evidence.layout.cells["mode"]]}
    choices = [
        Choice("those rows are no failures", {"query": query, "columns": {"event": "event"}}),
        Choice("every row is a failure", every_row),
    ]
    shown = [f'"{text}"' if text else "a blank" for texts in events.values() for text in texts]
    note = Doubt.REMARK(heading=heading, samples=" or ".join(shown[:3]))
    evidence.findings.questions.append(Question(note, choices, heading))
