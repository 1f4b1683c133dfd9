"""What may only repeat something above: blanks under a name, merged rows, and a block of rows pasted twice."""

import polars as pl

from relgrowth.contracts.columns import SUMMED_BASES
from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, Question
from relgrowth.flows.reading.doubts.evidence import Evidence
from relgrowth.flows.reading.selection import line_column, sql_name
from relgrowth.flows.settings.sources import as_list

c = pl.col
# Our own choice: fewer blanks than this share are slips, and their rows are simply set aside.
_LEAST_BLANK_SHARE = 0.3
# Our own choice: two failures may be alike, but so many rows in one order do not come twice by chance.
_FEWEST_ROWS_IN_A_BLOCK = 3
# Our own choice: a smaller share of a program's rows changes no result by much.
_LEAST_REPEATED_SHARE = 0.01


def check_blanks(evidence: Evidence) -> None:
    """Ask if a unit or a program is written once, at the top of its rows."""
    layout, source = evidence.layout, evidence.source
    body = layout.body
    settled = evidence.unused_cells
    for column in ("program", "unit"):
        if len(layout.cells.get(column, [])) != 1 or column in source.blank or layout.cells[column][0] in settled:
            continue
        cells = body.rows[layout.cells[column][0]]
        is_written_once = bool(cells.drop_nulls().is_unique().all()) and cells.count() > 0 and cells[0] is not None
        if cells.null_count() >= max(_LEAST_BLANK_SHARE * len(cells), 2) and is_written_once:
            heading = layout.heading_of(column)
            choices = [
                Choice("a blank repeats the cell above", {"fill_down": [heading]}),
                Choice("it does not", {"columns": {column: heading}, "unused": [heading]}),
            ]
            note = Doubt.BLANKS_BELOW(heading=heading, count=cells.null_count(), rows=len(cells))
            evidence.findings.questions.append(Question(note, choices, heading))


def check_merged_rows(evidence: Evidence) -> None:
    """Ask about rows that have nothing of their own in the columns read: they may only carry on a description."""
    layout = evidence.layout
    body = layout.body
    clock = layout.cells.get("time") or layout.cells["date"]
    filled_down = {cell for name in as_list(evidence.source.fill_down) for cell in body.cells_headed(name)}
    if body.covered.is_empty() or clock[0] in filled_down:
        return
    read = [cell for cells in layout.cells.values() for cell in cells]
    texts = body.rows.unpivot(read, index="line", variable_name="cell").drop_nulls("value")
    with_own = texts.join(body.covered, on=["line", "cell"], how="anti")
    lines = texts.join(with_own, on="line", how="anti")["line"].unique().sort()
    if len(lines):
        heading = body.names()[clock[0]]
        where = f"{line_column(body)} NOT IN ({', '.join(map(str, lines))})"
        choices = [
            Choice("they carry on the row above", {"where": where}),
            Choice("each is a failure", {"fill_down": [heading]}),
        ]
        note = Doubt.MERGED_ROWS(count=len(lines), line=lines[0])
        evidence.findings.questions.append(Question(note, choices, heading))


def check_pasted_twice(evidence: Evidence) -> None:
    """Ask if rows of different moments come again further down, in the same order and the same words."""
    body = evidence.layout.body
    is_sequence = evidence.basis in (*SUMMED_BASES, "counter")
    if is_sequence or evidence.has("event_id") or evidence.source.table or evidence.source.query:
        return
    kind, raw = evidence.layout.kind, body.rows["raw"]
    # A meter's reading says the same however often it comes.
    if kind == "usage" and not (evidence.has("usage") and evidence.has("date")):
        return
    if not _may_repeat_a_block(raw):
        return
    rows = evidence.rows.with_row_index() if kind == "usage" else evidence.sound_failures(raw=raw)
    rows = rows.with_columns(original=c("index").first().over("raw"), share=1 / pl.len().over("program_key"))
    copies = rows.filter(c("original") < c("index"))
    follows = (c("index").diff() == 1) & (c("original").diff() == 1)
    moment = c("time" if evidence.has("time") else "date")
    blocks = copies.group_by((~follows).fill_null(True).cum_sum().alias("block")).agg(
        pl.len(), c("line", "original").first(), c("share").sum(), moments=moment.n_unique()
    )
    blocks = blocks.filter(c("moments") >= _FEWEST_ROWS_IN_A_BLOCK, c("share") >= _LEAST_REPEATED_SHARE).sort("line")
    if blocks.is_empty():
        return
    line = line_column(body)
    alike = ", ".join(map(sql_name, body.names().values()))
    once = {"query": f"SELECT * FROM file QUALIFY {line} = min({line}) OVER (PARTITION BY {alike})"}
    choices = [Choice("rows that are alike count once", once), Choice("they all count", {"table": kind})]
    first = blocks.row(0, named=True)
    note = Doubt.PASTED_TWICE(count=first["len"], line=first["line"], original=body.rows["line"][first["original"]])
    evidence.findings.questions.append(Question(note, choices))


def _may_repeat_a_block(raw: pl.Series) -> bool:
    """A quick look, by hashes, for two runs of rows that are alike."""
    rows = raw.hash().to_frame("row")
    runs = rows.select(c("row").shift(back).alias(str(back)) for back in range(_FEWEST_ROWS_IN_A_BLOCK)).hash_rows()
    return runs.n_unique() < len(runs)
