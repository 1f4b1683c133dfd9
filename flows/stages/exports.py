"""The part of validation that concerns exports: ask whether a file is one, and put each series in order."""

import polars as pl

from relgrowth.flows.exposure.exports import IS_EXPORT, are_covered
from relgrowth.flows.settings.model import Settings
from relgrowth.flows.sources.exports import arrange
from relgrowth.flows.sources.frames import stored_question
from relgrowth.flows.sources.rolling import Loss, loss_after
from relgrowth.flows.sources.versions import Versions
from relgrowth.sql import exports
from relgrowth.sql.warehouse import Warehouse

c = pl.col


def ask_about_lost_rows(warehouse: Warehouse, versions: Versions, pending: pl.DataFrame, settings: Settings) -> None:
    """Find what each newly read version has lost of its oldest rows, and ask unless `delivery` is stated.

    Call this before the new tables are summarised.
    """
    read = set(pending["version_id"])
    pairs = [both for both in versions.live().values() if len(both) == 2 and both[1].version_id in read]
    ages = exports.ages_of_rows(warehouse, [version.version_id for both in pairs for version in both])
    by_version = ages.partition_by("version_id", as_dict=True)
    for old, new in pairs:
        old_rows, new_rows = (by_version.get((version.version_id,), ages.clear()) for version in (old, new))
        # The rows that are summarised already were handed on by the old version, which had them too.
        old_rows = pl.concat([old_rows, new_rows.filter("is_summarised")])
        loss = loss_after(Loss.from_json(old.loss), old_rows, new_rows)
        versions.note_loss(new, loss.to_json() if loss else None)

    questions = []
    for version in (version for both in versions.live().values() for version in both):
        loss = Loss.from_json(version.loss)
        if loss and not loss.is_edit:
            question = stored_question(loss.question(version.name_under(settings)))
            unstated = pending.filter(c("version_id") == version.version_id, c("source").is_null())
            questions += [(table_id, question) for table_id in unstated["table_id"]]
    if questions:
        exports.add_questions(warehouse, pl.DataFrame(questions, ["table_id", "question"], orient="row"))


def put_exports_in_order(warehouse: Warehouse, versions: Versions) -> None:
    """Arrange the exports in force, and let go of the rows and the earlier versions that newer ones make needless."""
    tables = warehouse.source_tables().join(versions.in_force(), on="version_id").filter(IS_EXPORT)
    if tables.is_empty():
        return
    arranged = arrange(tables)
    exports.save_arrangement(warehouse, arranged)
    exports.forget_repeated_rows(warehouse, tables["table_id"])
    tables = tables.drop("place", "covered").join(arranged, on="table_id")

    # The version before the newest stays, so that the results can say what the newest has dropped.
    earlier = tables.filter("is_earlier").filter(c("version_id") < c("version_id").max().over("read_as"))
    rows = exports.remaining_rows(warehouse, earlier["table_id"])
    needed_rows = rows.filter(~are_covered(rows, earlier) | c("may_stand_in"))
    # A window with no row left may still be what keeps an older export's deleted row out.
    windows = earlier.filter(c("delivery_mode") == "window").drop_nulls("opens")
    windows = windows.select("version_id", "table_id", earliest="opens", latest="closes")
    needed_windows = windows.filter(~are_covered(windows, earlier))
    needed = earlier.filter(c("table_id").is_in([*needed_rows["table_id"].unique(), *needed_windows["table_id"]]))
    versions.let_go(set(earlier["version_id"]) - set(needed["version_id"]))
