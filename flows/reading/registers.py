"""A register of units: a row for each unit or batch, with the day on which it entered service."""

from collections.abc import Mapping

from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, Question
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.body import Body
from relgrowth.flows.settings.sources import Source, as_list

# Our own choice: a unit may have a second row, for a second spell in service, but a log has many for each.
_LEAST_DISTINCT_SHARE = 0.6
_OF_A_LOG = {"time", "date", "event", "mode", "event_id", "relevant", "cost", "downtime", "restored"}
Cells = Mapping[str, list[str]]


def is_register(body: Body, found: Cells, source: Source) -> bool:
    """Whether a table with a day of entering service has nothing that a failure would have, such as a later date."""
    if "in_service" not in found or found.keys() & _OF_A_LOG or not has_row_for_each_unit(body, found):
        return False
    return all(words.CLOSING.is_in(body.headings[cell]) for cell in _later_dates(body, found, source))


def has_row_for_each_unit(body: Body, found: Cells) -> bool:
    """True too where no column is known to name units."""
    if "unit" not in found:
        return True
    return body.rows.select(found["unit"]).n_unique() >= _LEAST_DISTINCT_SHARE * body.rows.height


def _later_dates(body: Body, found: Cells, source: Source) -> list[str]:
    """The columns that feed none of ours, and whose dates mostly come after the day of entering service."""
    taken = {cell for cells in found.values() for cell in cells}
    taken |= {cell for name in as_list(source.unused) for cell in body.cells_headed(name)}
    entered = body.profile(found["in_service"][0]).dates(source)
    dated = [cell for cell in body.headings if cell not in taken and body.profile(cell).is_dated]
    is_later = {cell: body.profile(cell).dates(source) > entered for cell in dated}
    return [cell for cell, later in is_later.items() if 2 * later.sum() > later.count()]


def register_questions(body: Body, cells: Cells, source: Source) -> list[Question]:
    """One on an unread day of retirement, and one to be asked only if no log of failures goes with the register."""
    questions = []
    if not source.failure_free:
        no_failures = Choice(
            "no unit has failed yet; otherwise, add the log of failures, or mend it if it was refused",
            {"failure_free": True},
        )
        questions.append(Question(Doubt.NO_LOG_OF_REGISTER(), [no_failures]))
    if "in_service" in cells and "retired" not in cells and not source.leaves_unread("retired"):
        for cell in _later_dates(body, cells, source)[:1]:
            name, samples = body.names()[cell], body.profile(cell).shown
            choices = [
                Choice("it is", {"columns": {"retired": name}}),
                Choice("it is another date", {"unused": [name]}),
            ]
            questions.append(Question(Doubt.RETIRED(heading=name, samples=", ".join(samples)), choices, name, samples))
    return questions


def as_register(body: Body, dates: list[str], offered: Cells) -> list[Choice]:
    """The settings that read a table as a register, if one of its `dates` is headed as a day of entering service."""
    names = body.names()
    entering = [cell for cell in dates if words.IN_SERVICE.is_in(names[cell])]
    leaving = [cell for cell in dates if cell not in entering and words.CLOSING.is_in(names[cell])]
    if not entering or not has_row_for_each_unit(body, offered):
        return []
    # Of a day of build and one of sale, the later starts the service.
    entering.sort(key=lambda cell: words.BUILT.is_in(names[cell]))
    serials = [cell for cell in body.headings if cell not in dates and body.rows[cell].is_unique().all()]
    found = {"unit": [] if "unit" in offered else serials, "in_service": entering, "retired": leaving}
    columns = {column: names[cells[0]] for column, cells in found.items() if cells}
    return [Choice("it is a register of units", {"table": "units", "columns": columns})]
