"""An unread column that counts failures."""

from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.doubts.evidence import Evidence, Unread
from relgrowth.flows.reading.doubts.running_totals import as_running_count, only_rises
from relgrowth.flows.reading.doubts.tallies import as_intervals
from relgrowth.flows.reading.selection import sql_name


def check_counts(evidence: Evidence) -> None:
    """Ask about the likeliest unread count."""
    candidates = unread_counts(evidence)
    if not candidates:
        return
    choices = [Choice(f'"{column.name}" counts them', _as_count(column, evidence)) for column in candidates]
    likeliest = candidates[0]
    if only_rises(evidence.sound_failures(number=likeliest.profile.numbers), "number"):
        choices.insert(0, as_running_count(likeliest.name))
    if len(candidates) > 1:
        choices.insert(0 if counts_side_by_side(evidence) else len(choices), _as_modes(candidates, evidence))
    every_row = Choice("each row is one failure", {"unused": [column.name for column in candidates]})
    evidence.ask(Doubt.COUNT, likeliest, [*choices, every_row])


def unread_counts(evidence: Evidence) -> list[Unread]:
    """The columns that may count failures, the likeliest first, in a table of which no count is read."""
    if evidence.has_counts or evidence.source.leaves_unread("count"):
        return []
    candidates = [column for column in evidence.unread if _may_count(column, evidence)]
    return sorted(
        candidates, key=lambda column: (not words.FAILURE_COUNT.is_in(column.name), not words.COUNT.is_in(column.name))
    )


def counts_side_by_side(evidence: Evidence) -> list[Unread]:
    """The columns of a table with a count for each mode, say: regular rows, and several counts that are at times 0."""
    columns = unread_counts(evidence)
    if len(columns) < 2 or not evidence.is_periodic:
        return []
    is_flag = any(words.MARKS_FAILURES.is_in(own.name) and not words.COUNT.is_in(own.name) for own in columns)
    return columns if not is_flag and all((own.profile.numbers == 0).any() for own in columns) else []


def _may_count(column: Unread, evidence: Evidence) -> bool:
    name, profile = column.name, column.profile
    if evidence.is_asked_about(column) or not profile.is_numeric or profile.is_row_counter:
        return False
    is_headed = _is_headed_as_count(name)
    if words.USE.is_in(name) or words.RATE.is_in(name) or (words.DESCRIPTIVE.is_in(name) and not is_headed):
        return False
    numbers = evidence.sound_failures(number=profile.numbers)["number"].drop_nulls()
    is_whole = bool(((numbers >= 0) & (numbers % 1 == 0)).all())
    if not is_whole or bool((numbers == 1).all()):
        return False
    steps = numbers.diff().drop_nulls()
    if is_headed:
        return True
    # Under a heading in no language that we know, regular rows are the sign of a tally, unless they are checks.
    is_explained = any(question.note.code == Doubt.OUTCOME for question in evidence.findings.questions)
    return evidence.is_periodic and not is_explained and not evidence.has("event") and bool((steps < 0).any())


def _is_headed_as_count(name: str) -> bool:
    """A bare "Counts" may count failures, and so does "Fault count", but "Number of crew" counts the crew."""
    if words.COUNT.is_in(name) or words.ANY_COUNT.is_all_of(name):
        return True
    return words.ANY_COUNT.is_in(name) and words.FAILURE_COUNT.is_in(name) and not words.NUMBERED.is_in(name)


def _as_count(column: Unread, evidence: Evidence) -> dict[str, object]:
    setting: dict[str, object] = {"columns": {"count": column.name}}
    is_tally = evidence.is_periodic or bool((column.profile.numbers == 0).any())
    if evidence.has("time") and is_tally and evidence.is_basis_assumed:
        setting |= as_intervals(evidence, evidence.sound_failures())[0].setting
    return setting


def _as_modes(columns: list[Unread], evidence: Evidence) -> Choice:
    """A period has one row, so its counts are added up, and the modes are lost."""
    total = " + ".join(f"{sql_name(column.name)}::INT" for column in columns)
    setting = _as_count(columns[0], evidence) | {"query": f'SELECT *, {total} AS "all failures" FROM file'}
    return Choice("each of them counts some of the failures", setting | {"columns": {"count": "all failures"}})
