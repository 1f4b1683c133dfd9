"""Following the settings that a refusal or a question offers, as a user who pastes them would."""

import io
from collections import defaultdict

import openpyxl
import pytest

from relgrowth.contracts.errors import RefusedError
from shortcuts import COUNTING
from support import assess_files, only


def as_read(files, settings=""):
    """`assess_files`, with just the analyses that give the counts, the exposure, each row's fate and the questions."""
    return assess_files(files, settings, analyses=COUNTING)


def of_program(views, program):
    """One program's part of the views of many."""
    return defaultdict(list, {name: [row for row in rows if row["program"] == program] for name, rows in views.items()})


def refusal(files, settings=""):
    with pytest.raises(RefusedError) as refused:
        assess_files(files, settings)
    return refused.value


def toml_in(message):
    """The TOML that a message ends with."""
    return message[message.index("[[source]]\n") :]


def headings_asked_about(views):
    return sorted(row["heading"] or "" for row in views["questions"])


def answered(files, settings="", assess=as_read):
    """The views once every refusal and question has had its first answer, and how many rounds that took."""
    for rounds in range(4):
        try:
            views = assess(files, settings)
        except RefusedError as error:
            settings += "\n" + toml_in(str(error))
            continue
        if not views["questions"]:
            return views, rounds
        settings += "".join(f"\n{setting}" for setting in {row["setting"] for row in views["questions"]})
    raise AssertionError(f"the answers do not settle it:\n{settings}")


def counts(views):
    """The units, failures and exposure of the one program, which lost no row."""
    row = only(views["assessments"])
    assert row["quarantined"] == 0, views["quarantine"]
    return row["units"], row["failures"], pytest.approx(row["exposure"])


def unaided(files, settings=""):
    """`counts`, of files that raise no question."""
    return unaided_in(as_read(files, settings))


def unaided_in(views):
    """`counts`, of views that have no question."""
    assert views["questions"] == []
    assert not only(views["assessments"])["provisional"]
    return counts(views)


def source(*lines, files="log.csv"):
    return "\n".join(["[[source]]", f'files = "{files}"', *lines, ""])


def merged_workbook(rows, ranges):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(stream)
    return stream.getvalue()
