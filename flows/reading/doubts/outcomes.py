"""An unread column that says which rows are failures: an outcome, a kind of work or a censoring flag."""

from typing import NamedTuple

import polars as pl

from relgrowth.contracts.errors import RefusedError
from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.doubts.counts import counts_side_by_side
from relgrowth.flows.reading.doubts.evidence import Evidence, Unread, does_not_matter
from relgrowth.flows.reading.headers import squashed
from relgrowth.flows.reading.selection import sql_name, sql_text
from relgrowth.flows.reading.words import event_words, word_key
from relgrowth.flows.settings.sources import Source

c = pl.col
# Two values under one of these headings leave no doubt that some rows are not failures.
_CENSORING_HEADINGS = ("censored", "censor", "censoring", "cens", "failed", "failure", "suspended", "fs")
_FLAGS = {"0", "1", "true", "false", "yes", "no", "y", "n", "f", "s"}
# Pairs of letters, the failure's first, with what the other marks.
_LETTER_PAIRS = {("f", "c"): "end", ("f", "s"): "end", ("f", "p"): "reading", ("x", "o"): "reading"}
# Our own choice: with fewer rows than this, a pattern between two columns says nothing.
_FEWEST_FOR_A_PATTERN = 4

# The words of a column under the event that each is taken for; "" stands for a blank.
Events = dict[str, list[str]]


class Guess(NamedTuple):
    """`is_known` is false where nothing but their frequency says which words are the failures."""

    events: Events
    is_known: bool = True


def check_outcomes(evidence: Evidence) -> None:
    """Ask about each such column. The first may be the `event`; any other can only leave rows out."""
    source = evidence.source
    if source.leaves_unread("event"):
        return
    is_event_free = not evidence.has("event")
    already_out = evidence.rows["event"] != "failure"
    # A rare mode's counts are all 0 or 1, and so look like a flag.
    counts = {column.cell for column in counts_side_by_side(evidence) if not words.OUTCOME.is_in(column.name)}
    columns = [column for column in evidence.unread if column.cell not in counts]
    guesses = [(column, guess) for column in columns if (guess := _guess(column, evidence, is_event_free))]
    for column, guess in sorted(guesses, key=lambda pair: _rank(*pair)):
        no_failure = _marks_no_failure(column, guess)
        if not is_event_free and (no_failure & ~already_out).any():
            evidence.ask(Doubt.FURTHER_OUTCOME, column, _filter_choices(column, guess))
        if not is_event_free:
            continue
        already_out = no_failure
        choices = event_choices(column.name, guess)
        kinds = {word_key(word) for word in column.profile.kinds}
        if squashed(column.name) in _CENSORING_HEADINGS and len(kinds) == 2 and kinds <= _FLAGS:
            choices.append(Choice("every row is a failure", {"columns": {"event": ""}}))
            cause = f'"{column.name}" may mark rows that are not failures'
            raise RefusedError(cause, evidence.layout.body.header_line, choices=choices)
        evidence.ask(Doubt.OUTCOME, column, [*choices, does_not_matter(column, "every row is a failure")])
        is_event_free = False


def _rank(column: Unread, guess: Guess) -> tuple[bool, bool]:
    """The column that is surest to be the outcome comes first: its words are known, and some say "failed"."""
    return not guess.is_known, not any(map(words.FAILED.opens, column.profile.kinds))


def _marks_no_failure(column: Unread, guess: Guess) -> pl.Series:
    return ~column.profile.cells.fill_null("").is_in(
        [*guess.events.get("failure", []), *([] if _lists_blank(guess) else [""])]
    )


def _lists_blank(guess: Guess) -> bool:
    return any("" in listed for listed in guess.events.values())


def event_choices(name: str, guess: Guess) -> list[Choice]:
    """To read a column as the `event` by a guess at its words, and where that is unsure, the other way round."""
    readings = [guess.events]
    others = [event for event in guess.events if event != "failure"]
    if not guess.is_known and len(others) == 1 and "failure" in guess.events:
        readings.append({"failure": guess.events[others[0]], others[0]: guess.events["failure"]})
    return [
        Choice(
            f"the failures are the rows with {_listed(events.get('failure', []))}",
            {"columns": {"event": name}, "events": events},
        )
        for events in readings
    ]


def _listed(texts: list[str]) -> str:
    return " or ".join(f'"{text}"' if text else "a blank" for text in texts) or "some other word"


def _filter_choices(column: Unread, guess: Guess) -> list[Choice]:
    others = [word for event, listed in guess.events.items() if event != "failure" for word in listed]
    where = f"coalesce({sql_name(column.name)}, '') NOT IN ({', '.join(map(sql_text, others))})"
    choices = [Choice(f"the rows with {_listed(others)} do not count", {"where": where})] if others else []
    choices.insert(guess.is_known, does_not_matter(column, "they all count"))
    return choices


def _guess(column: Unread, evidence: Evidence, is_event_free: bool) -> Guess | None:
    """What the column's words mean, if it looks like an outcome at all."""
    if not column.profile.kinds or column.profile.is_dated:
        return None
    if not is_event_free:
        # Only what stands on the failure rows matters then, and only words that plainly deny a failure.
        on_failures = evidence.sound_failures(text=column.profile.cells)["text"].drop_nulls()
        guess = guess_by_words([word for word in column.profile.kinds if word in on_failures], False)
        return guess if guess and not words.DESCRIPTIVE.is_in(column.name) else None
    kinds, has_blanks = column.profile.kinds, bool(column.profile.cells.null_count())
    if words.OUTCOME.is_in(column.name):
        return _as_flag(column) or guess_by_words(kinds, has_blanks) or _under_outcome_heading(column, evidence)
    if words.DESCRIPTIVE.is_in(column.name) and not words.MARKS_FAILURES.is_in(column.name):
        guess = guess_by_words(kinds, has_blanks)
        # Notes may say "inspection" of a failure, so such a column must speak of both sorts of row.
        return guess if guess and any(map(words.FAILED.opens, kinds)) else None
    return _as_flag(column) or guess_by_words(kinds, has_blanks) or _by_pattern(column, evidence)


def event_of_word(word: str) -> str | None:
    """What a cell says of its row, in any language that the vocabulary has."""
    for vocabulary, event in ((words.VOID, "ignore"), (words.SURVIVED, "end"), (words.SOUND, "reading")):
        if vocabulary.is_all_of(word):
            return event
    if words.FAILED.opens(word):
        return "failure"
    return "reading" if words.SOUND.opens(word) else None


def guess_by_words(kinds: list[str], has_blanks: bool) -> Guess | None:
    """Where some word says that its row is no failure. Words that say nothing are then taken for failures."""
    said = {word: event_of_word(word) for word in kinds}
    if set(said.values()) <= {None, "failure"}:
        # "FAIL" on some rows and a blank on the others.
        only_marks_failures = has_blanks and len(kinds) == 1 and words.FAILED.is_all_of(kinds[0])
        return (
            Guess({"failure": kinds, "reading": [""]})
            if only_marks_failures and not words.WORKFLOW.is_all_of(kinds[0])
            else None
        )
    events: Events = {}
    for word, event in said.items():
        events.setdefault(event or "failure", []).append(word)
    return Guess(dict(sorted(events.items())))


def _as_flag(column: Unread) -> Guess | None:
    """A column of two values such as 1 and 0, or F and C; or of one mark and blanks."""
    kinds, name = column.profile.kinds, column.name
    by_key = {word_key(word): word for word in kinds}
    for (failed, other), event in _LETTER_PAIRS.items():
        if by_key.keys() == {failed, other}:
            return Guess({"failure": [by_key[failed]], event: [by_key[other]]})
    yes = [word for key, word in by_key.items() if words.YES.is_all_of(key)]
    no = [word for key, word in by_key.items() if words.NO.is_all_of(key)]
    is_pair = len(yes) == len(no) == 1 and len(by_key) == 2
    is_mark = len(yes) == len(by_key) == 1 and bool(column.profile.cells.null_count())
    marks_survivors = words.MARKS_SURVIVORS.is_in(name) and not words.FAILED.is_in(name)
    is_headed = (
        marks_survivors or words.MARKS_FAILURES.is_in(name) or words.OUTCOME.is_in(name) or words.FAILED.is_in(name)
    )
    # "Yes" and "no" have an English heading, which can be judged. Other flags may be headed in any language.
    is_english = all(words.ENGLISH_YES.is_all_of(word) or words.ENGLISH_NO.is_all_of(word) for word in kinds)
    if not (is_pair or is_mark) or not (is_headed or (is_pair and not is_english)):
        return None
    failed_words, others = (no or [""], yes) if marks_survivors else (yes, no or [""])
    is_check = words.SOUND.is_in(name) or words.OUTCOME.is_in(name)
    return Guess({"failure": failed_words, "reading" if is_check else "end": others}, is_known=False)


def _under_outcome_heading(column: Unread, evidence: Evidence) -> Guess | None:
    kinds = column.profile.kinds
    all_failed = all(event_of_word(word) == "failure" or words.WORKFLOW.is_all_of(word) for word in kinds)
    return None if all_failed or len(kinds) < 2 else _by_pattern(column, evidence) or _by_frequency(kinds, evidence)


def _by_frequency(kinds: list[str], evidence: Evidence) -> Guess:
    """Among regular checks the failures are the rarer rows; in a log of events they are the commonest."""
    failed = [word for word in kinds if event_of_word(word) == "failure"] or (
        kinds[1:] if evidence.is_periodic else kinds[:1]
    )
    return Guess({"failure": failed, "reading": [word for word in kinds if word not in failed]}, is_known=False)


def _by_pattern(column: Unread, evidence: Evidence) -> Guess | None:
    """Two words of no language that we know, which the other columns show to be two sorts of row."""
    kinds = column.profile.kinds
    if len(kinds) != 2 or column.profile.is_numeric or all(map(words.WORKFLOW.is_all_of, kinds)):
        return None
    rows = evidence.sound_failures(text=column.profile.cells).drop_nulls("text")
    if rows.height < _FEWEST_FOR_A_PATTERN:
        return None
    if "unit" in rows.columns and rows.select(
        c("text").n_unique().over("unit").max() == 1, c("unit").is_duplicated().any()
    ).row(0) == (True, True):
        # It describes the units.
        return None
    for word, other in (kinds, kinds[::-1]):
        own = c("text") == word
        if "mode" in rows.columns and rows.select((own == c("mode").is_null()).all()).item():
            return Guess({"failure": [other], "reading": [word]})
        clock = c("time" if evidence.has("time") else "date")
        is_last = clock == clock.max().over(evidence.clock_keys)
        if rows.select((own == is_last).all() & (own.sum() > 1)).item():
            return Guess({"failure": [other], "end": [word]})
    is_foreign = not all(text.isascii() for text in (column.name, *kinds))
    has_failure_word = sum(event_of_word(word) == "failure" for word in kinds) == 1 and words.MARKS_FAILURES.is_in(
        column.name
    )
    return _by_frequency(kinds, evidence) if is_foreign or has_failure_word or evidence.is_periodic else None


def guess_for_events(kinds: list[str], source: Source) -> Guess:
    """What the words of an `event` column may mean, where we do not know some of them."""
    known = event_words(source)
    events: Events = {}
    for word in kinds:
        # "fault_end" and "fault_start" mark the two ends of an outage, which is one failure.
        closes = words.plain(word).split()[-1] in ("end", "stop", "cleared", "restored") and word_key(word) not in known
        event = known.get(word_key(word)) or ("restored" if closes else event_of_word(word)) or "failure"
        events.setdefault(event, []).append(word)
    return Guess(dict(sorted(events.items())))
