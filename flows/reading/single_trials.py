"""For a table with a row for each one-shot trial: the query that counts its trials and successes."""

from relgrowth.contracts.questions import Choice
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.body import Body
from relgrowth.flows.reading.headers import meanings
from relgrowth.flows.reading.selection import line_column, sql_name, sql_text


def as_trials(body: Body) -> list[Choice]:
    """One choice, if a column says pass or fail on every row, and none could be the time of a failure."""
    names = body.names()
    if any(words.USE.is_in(name) for name in names.values()):
        return []
    for cell, name in names.items():
        kinds = body.profile(cell).kinds
        failed = [word for word in kinds if words.FAILED.is_all_of(word)]
        passed = [word for word in kinds if words.SOUND.is_all_of(word) and word not in failed]
        if failed and passed and len(failed + passed) == len(kinds) and not body.rows[cell].has_nulls():
            succeeds = f"{sql_name(name)} IN ({', '.join(map(sql_text, passed))})"
            return [Choice("each row is one trial", {"query": _counting(body, succeeds)})]
    return []


def _counting(body: Body, succeeds: str) -> str:
    """Trials of one stage are added up. With no column of stages, each is a stage of its own."""
    line = line_column(body)
    columns = {meaning.column: cell for cell, name in body.names().items() for meaning in meanings(name)}
    kept = "".join(f"{sql_name(body.names()[columns[name]])}, " for name in ("program", "stage") if name in columns)
    if "stage" not in columns:
        return f"SELECT {line}, {kept}1 AS trials, ({succeeds})::INT AS successes FROM file"
    counts = f"count(*) AS trials, count(*) FILTER ({succeeds}) AS successes"
    return f"SELECT min({line}) AS {line}, {kept}{counts} FROM file GROUP BY ALL"
