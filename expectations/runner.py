"""Run suites with Great Expectations."""

import copy
import logging
import os
import threading
import warnings
from functools import cache
from typing import Any

import polars as pl

from relgrowth.expectations.suites import Outcome, Suite, SuiteError, outcome_of

_ALL_FAILING_ROWS = {"result_format": "COMPLETE", "return_unexpected_index_query": False, "partial_unexpected_count": 0}


_LOADING = threading.Lock()


def warm_up() -> threading.Thread:
    """Start the slow import now, while the caller reads files."""
    loading = threading.Thread(target=_batch_definition)
    loading.start()
    return loading


def _batch_definition() -> Any:
    with _LOADING:
        return _load()


@cache
def _load() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    import great_expectations
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = great_expectations.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("relgrowth").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")


def compile_suite(suite: Suite) -> Any:
    """Built one expectation at a time, because loading a whole suite drops an unknown type without a word."""
    _batch_definition()
    from great_expectations import ExpectationSuite
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    built = []
    for number, expectation in enumerate(suite.expectations):
        try:
            configuration = ExpectationConfiguration(
                type=expectation["type"], kwargs=copy.deepcopy(expectation["kwargs"]), meta={"number": number}
            )
            built.append(configuration.to_domain_obj())
        # Great Expectations raises its own, pydantic's and built-in errors for a bad definition.
        except Exception as error:
            cause = " ".join(str(error).split())
            raise SuiteError(f"{suite.origin}: expectation {number + 1}, {expectation['type']}: {cause}") from None
    return ExpectationSuite(name="rows", expectations=built)


def check(suite: Suite, frame: pl.DataFrame) -> list[Outcome]:
    compiled = compile_suite(suite)
    with warnings.catch_warnings(action="ignore"):
        batch = _batch_definition().get_batch({"dataframe": frame.to_pandas()})
        report = batch.validate(compiled, result_format=_ALL_FAILING_ROWS)
    outcomes = {}
    for result in report.results:
        number = result.expectation_config.meta["number"]
        failing = pl.Series(result.result.get("unexpected_index_list") or [], dtype=pl.UInt32)
        fault = _fault(result) if not result.success and failing.is_empty() else None
        outcomes[number] = outcome_of(suite, suite.expectations[number], failing, fault)
    return [outcomes[number] for number in sorted(outcomes)]


def _fault(result: Any) -> str:
    info = result.exception_info or {}
    for entry in (info, *info.values()):
        message = (
            entry.get("exception_message") if isinstance(entry, dict) else getattr(entry, "exception_message", None)
        )
        if message:
            return " ".join(str(message).removeprefix("Error: ").split())
    return f"found {result.result.get('observed_value')}"
