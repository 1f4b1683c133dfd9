"""The frames that suites are run on."""

import polars as pl

from relgrowth.expectations.suites import Suite

c = pl.col


def _fractional(*names: str) -> pl.Expr:
    return pl.coalesce(pl.when(c(name) % 1 != 0).then(name) for name in names)


_IS_FAILURE = c("event") == "failure"
_IS_GROUPED = c("time_basis").str.starts_with("interval")
_FAILURES = pl.coalesce("failures", c("trials") - c("successes"))

# Rules that concern several cells of a row are put as one derived column each.
_DERIVED = {
    "failures": {
        "has_time_or_date": pl.when(c("time").is_not_null() | c("date").is_not_null() | (c("event") == "ignore")).then(
            1.0
        ),
        "failure_time": pl.when(_IS_FAILURE & c("time_basis").is_in(["cumulative", "age"])).then("time"),
        "span_length": c("time") - c("time_from"),
        "has_count": pl.when(~_IS_FAILURE | c("count").is_not_null()).then(1.0),
        "fractional_count": _fractional("count"),
        "timed_count": pl.when(
            _IS_FAILURE & ~_IS_GROUPED & c("time").is_not_null() & c("cumulative_count").is_null()
        ).then("count"),
    },
    "usage": {"has_amount": pl.coalesce("meter", "usage")},
    "modes": {},
    "trials": {
        "success_share": 1 - _FAILURES / c("trials"),
        "unaccounted_trials": c("trials") - c("successes") - c("failures"),
        "fractional_count": _fractional("trials", "successes", "failures", "inherent"),
        "assignable_failures": _FAILURES - c("inherent"),
    },
}


def built_in_subject(records: pl.DataFrame, suite: Suite) -> pl.DataFrame:
    """Just the columns that a built-in suite looks at."""
    columns = dict.fromkeys(expectation["kwargs"]["column"] for expectation in suite.expectations)
    return records.with_columns(**_DERIVED[suite.table]).select(*columns)


def workspace_subject(
    records: pl.DataFrame, suite: Suite, kept: list[str], headings: dict[str, list[str]]
) -> pl.DataFrame:
    """One table's typed columns, also under their headings in the file, and its kept columns.

    A kept column is text, unless the suite compares it with numbers; then a cell that is no number stands as infinity.
    """
    frame = records.with_columns(
        c(name).alias(heading[0])
        for name, heading in headings.items()
        if name in records.columns and len(heading) == 1 and heading[0] and heading[0] not in records.columns
    )
    if not kept:
        return frame
    cells = records["kept"].str.json_decode(pl.Struct(dict.fromkeys(kept, pl.String))).struct.unnest()
    numeric = {e["kwargs"].get("column") for e in suite.expectations if _compares_numbers(e["type"], e["kwargs"])}
    for column in cells.get_columns():
        if column.name in numeric:
            numbers = column.cast(pl.Float64, strict=False)
            frame = frame.with_columns(numbers.set(column.is_not_null() & numbers.is_null(), float("inf")))
        elif column.name not in frame.columns:
            frame = frame.with_columns(column)
    return frame


def _compares_numbers(kind: str, arguments: dict[str, object]) -> bool:
    listed = arguments.get("value_set")
    values = listed if isinstance(listed, list) else [arguments.get("min_value"), arguments.get("max_value")]
    counts_something = any(word in kind for word in ("length", "count", "proportion"))
    return not counts_something and any(isinstance(value, int | float) for value in values)
