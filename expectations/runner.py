"""Run suites with Great Expectations."""

import copy
import logging
import os
import threading
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import polars as pl

from relgrowth.expectations.deferred import statistics_deferred
from relgrowth.expectations.suites import Outcome, Suite, SuiteError, outcome_of

_ALL_FAILING_ROWS = {"result_format": "COMPLETE", "return_unexpected_index_query": False, "partial_unexpected_count": 0}

_LOADING = threading.Lock()
# Great Expectations keeps the batch in hand in its one context, and a Dask worker may have several threads.
_VALIDATING = threading.Lock()


def warm_up() -> threading.Thread:
    """Start the slow import now, while the caller reads files."""
    loading = threading.Thread(target=_batch_definition)
    loading.start()
    return loading


def load_great_expectations() -> None:
    """Do the slow import, and those that wait for a first validation."""
    validate([{"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "a"}}], pl.DataFrame({"a": ["b"]}))


def _batch_definition() -> Any:
    with _LOADING:
        return _load()


@cache
def _load() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    with statistics_deferred():
        import great_expectations
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = great_expectations.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("relgrowth").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")


@dataclass(frozen=True)
class Result:
    """`failing` holds positions in the frame. `fault` is a failure that cannot be laid on particular rows."""

    success: bool
    failing: pl.Series
    fault: str | None = None


def compile_suite(suite: Suite) -> None:
    """Raise SuiteError unless Great Expectations accepts every expectation.

    They are tried one at a time, because loading a whole suite drops an unknown type without a word.
    """
    for number, expectation in enumerate(suite.expectations):
        try:
            _built(expectation, number)
        # Great Expectations raises its own, pydantic's and built-in errors for a bad definition.
        except Exception as error:
            where = f"{suite.origin}: expectation {number + 1}, {expectation['type']}"
            raise SuiteError(f"{where}: {_one_line(error)}") from None


def _built(expectation: dict[str, Any], number: int) -> Any:
    _batch_definition()
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    arguments = copy.deepcopy(expectation["kwargs"])
    with warnings.catch_warnings(action="ignore"):
        configuration = ExpectationConfiguration(type=expectation["type"], kwargs=arguments, meta={"number": number})
        return configuration.to_domain_obj()


def check(suite: Suite, frame: pl.DataFrame) -> list[Outcome]:
    """Apply a suite to a frame that has its columns, in their types."""
    results = validate(suite.expectations, frame)
    return [
        outcome_of(suite, expectation, result.failing, result.fault)
        for expectation, result in zip(suite.expectations, results, strict=True)
    ]


def validate(expectations: list[dict[str, Any]], frame: pl.DataFrame) -> list[Result]:
    """What Great Expectations says of each expectation, in their order."""
    built = [_built(expectation, number) for number, expectation in enumerate(expectations)]
    from great_expectations import ExpectationSuite

    rows = frame.to_pandas()
    for expectation in expectations:
        _hold_text_as_objects(rows, frame, expectation["kwargs"])
    with _VALIDATING, warnings.catch_warnings(action="ignore"):
        batch = _batch_definition().get_batch({"dataframe": rows})
        report = batch.validate(ExpectationSuite(name="rows", expectations=built), result_format=_ALL_FAILING_ROWS)
    results = {}
    for result in report.results:
        failing = pl.Series(result.result.get("unexpected_index_list") or [], dtype=pl.UInt32)
        fault = _fault(result) if not result.success and failing.is_empty() else None
        results[result.expectation_config.meta["number"]] = Result(bool(result.success), failing, fault)
    return [results[number] for number in range(len(expectations))]


def _hold_text_as_objects(rows: Any, frame: pl.DataFrame, arguments: dict[str, Any]) -> None:
    """Before pandas 3 the type of text was "object", and suites written then ask for it by that name."""
    column = arguments.get("column")
    if arguments.get("type_") == "object" and frame.schema.get(str(column)) == pl.String:
        rows[column] = rows[column].astype(object)


def _one_line(message: object) -> str:
    return " ".join(str(message).split())


def _fault(result: Any) -> str:
    """Why an expectation could not be run, or else the value that it found."""
    info = result.exception_info or {}
    for entry in (info, *info.values()):
        message = (
            entry.get("exception_message") if isinstance(entry, dict) else getattr(entry, "exception_message", None)
        )
        if message:
            return _one_line(message).removeprefix("Error: ")
    return f"found {result.result.get('observed_value')}"
