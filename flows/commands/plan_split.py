"""`relgrowth plan split`: how much of a fixed test time to spend on growth, and how much on demonstration."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from relgrowth.contracts.errors import UsageError
from relgrowth.contracts.notes.plans import PlanAdvice
from relgrowth.flows.commands.plan_output import checked_inputs, draw, numbers
from relgrowth.flows.commands.printing import Format, print_rows
from relgrowth.flows.settings.parsing import validated
from relgrowth.flows.settings.plans import PlanSettings
from relgrowth.flows.workspace.progress import tell
from relgrowth_core.planning import advise_on_split, growth_rate_warning, split_test_time

c = pl.col
# Our own choices: about so many splits fit on a screen, and so many can be told apart in a chart.
_IN_TABLE, _IN_CHART = 15, 60
_CURVE_OPTIONS = ("initial_mtbf", "initial_time", "growth_rate", "test_time")


def split(options: Mapping[str, Any]) -> None:
    """Print the chance of passing for each split, and the best one. `options` holds the command's, by name."""
    test_time, requirement = options["test_time"], options["requirement"]
    own_times = numbers(options["growth_times"], "growth-times")
    settings = validated(PlanSettings, {"model": "idealized", **{name: options[name] for name in _CURVE_OPTIONS}})
    if not 0 < requirement < np.inf:
        raise UsageError("--requirement must be above zero")
    with checked_inputs():
        plan = settings.build(requirement)
        splits = split_test_time(
            plan, test_time, requirement, options["confidence"], options["potential_mtbf"], own_times
        )
    if not splits["best"].any():
        raise UsageError(str(PlanAdvice.TOO_SHORT_TO_SPLIT(least=-requirement * np.log1p(-options["confidence"]))))

    best = splits.filter("best").row(0, named=True)
    notes = [*advise_on_split(best, requirement), growth_rate_warning(options["growth_rate"])]
    advice = " ".join(str(note) for note in notes if note)
    # A growth time comes back as the test time less the rest, which need not be the very same double.
    is_own = np.isclose(splits["growth_time"].to_numpy()[:, None], own_times).any(axis=1)
    is_kept = c("best") | pl.Series(np.asarray(is_own))
    _draw_splits(options["chart"], splits.filter(_spread(splits, _IN_CHART) | is_kept), requirement)
    if options["style"] != Format.TABLE:
        splits = splits.with_columns(advice=pl.when("best").then(pl.lit(advice)))
        print_rows(splits.columns, splits.iter_rows(), options["style"])
        return
    shown = splits.filter(_spread(splits, _IN_TABLE) | is_kept)
    shown = shown.with_columns(best=pl.when("best").then(pl.lit("best")))
    print_rows(shown.columns, shown.iter_rows())
    print(f"\n{advice}")
    if shown.height < splits.height:
        tell(f"{shown.height} of {splits.height:,} splits are shown; --format csv gives them all.")


def _spread(splits: pl.DataFrame, most: int) -> pl.Expr:
    """True in evenly spaced rows, the first and the last among them."""
    chosen = np.linspace(0, splits.height - 1, most).round().astype(int)
    return pl.int_range(pl.len()).is_in(chosen.tolist())


def _draw_splits(path: Path | None, splits: pl.DataFrame, requirement: float) -> None:
    points = splits.select("best", x="growth_time", y="chance", name=pl.lit("Each split"))
    points = pl.concat([points, points.filter("best").with_columns(name=pl.lit("The best"))])
    blanks = {
        "title": f"Chance of demonstrating an MTBF of {requirement:g}",
        "x": "Time spent on growth; the rest is for the demonstration",
        "y": "Chance of passing",
    }
    draw(path, "even_lines", blanks, {"lines": json.dumps(points.to_dicts())})
