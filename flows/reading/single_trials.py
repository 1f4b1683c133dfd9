"""For one-shot results with no column of trials: the query that counts them."""

from relgrowth.contracts.questions import Choice
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.body import Body
from relgrowth.flows.reading.headers import meanings
from relgrowth.flows.reading.selection import line_column, sql_name, sql_text


def as_trials(body: Body) -> list[Choice]:
    """One choice, if the rows count passes and failures or each says which it is, and no column could be a time."""
    names = body.names()
    if any(words.USE.is_in(name) for name in names.values()):
        return []
    columns = {meaning.column: name for name in names.values() for meaning in meanings(name)}
    if {"successes", "failures"} <= columns.keys():
        total = " + ".join(f"{sql_name(columns[name])}::INT" for name in ("successes", "failures"))
        return [Choice("each row is a stage of trials", {"query": f"SELECT *, {total} AS trials FROM file"})]
    for cell, name in names.items():
        kinds = body.profile(cell).kinds
        failed = [word for word in kinds if words.FAILED.is_all_of(word)]
        passed = [word for word in kinds if words.SOUND.is_all_of(word) and word not in failed]
        if failed and passed and len(failed + passed) == len(kinds) and not body.rows[cell].has_nulls():
            succeeds = f"{sql_name(name)} IN ({', '.join(map(sql_text, passed))})"
            return [Choice("each row is one trial", {"query": _counting(body, columns, succeeds)})]
    return []


def _counting(body: Body, columns: dict[str, str], succeeds: str) -> str:
    """Trials of one stage are added up. With no column of stages, each is a stage of its own."""
    line = line_column(body)
    kept = "".join(f"{sql_name(columns[name])}, " for name in ("program", "stage") if name in columns)
    if "stage" not in columns:
        return f"SELECT {line}, {kept}1 AS trials, ({succeeds})::INT AS successes FROM file"
    counts = f"count(*) AS trials, count(*) FILTER ({succeeds}) AS successes"
    return f"SELECT min({line}) AS {line}, {kept}{counts} FROM file GROUP BY ALL"
