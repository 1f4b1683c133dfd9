"""Apply a built-in suite without Great Expectations, whose import alone takes longer than `relgrowth fit` may."""

from typing import Any

import polars as pl

from relgrowth.expectations.suites import Outcome, Suite, outcome_of


def check_quickly(suite: Suite, frame: pl.DataFrame) -> list[Outcome]:
    return [
        outcome_of(suite, expectation, frame.select(_fails(expectation).arg_true()).to_series())
        for expectation in suite.expectations
    ]


def _fails(expectation: dict[str, Any]) -> pl.Expr:
    arguments = expectation["kwargs"]
    value = pl.col(arguments["column"])
    match expectation["type"]:
        case "expect_column_values_to_be_null":
            return value.is_not_null()
        case "expect_column_values_to_not_be_null":
            return value.is_null()
        case "expect_column_values_to_be_between":
            low, high = float(arguments.get("min_value", "-inf")), float(arguments.get("max_value", "inf"))
            return (value <= low if arguments.get("strict_min") else value < low) | (value > high)
    raise NotImplementedError(f"a built-in suite uses {expectation['type']}, which `fit` cannot apply")
