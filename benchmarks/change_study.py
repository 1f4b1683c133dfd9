"""How often a change of slope is accepted, and how well the bounds cover a known truth."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from simulation import END, growth_programs, percent, print_table

from relgrowth_core import assess, assess_histories

PROGRAMS = 4000
STEP = END / 500


def covers(result: pl.DataFrame, name: str, truth: float) -> str:
    inside = (pl.col(f"{name}_low") <= truth) & (pl.col(f"{name}_high").fill_null(np.inf) >= truth)
    return percent(result.select(inside.fill_null(False)).to_series())


def median_error(result: pl.DataFrame, name: str, truth: float) -> str:
    return percent((result[name].fill_null(np.inf) / truth - 1).abs().median())


def width(result: pl.DataFrame) -> str:
    return f"{(result['current_mtbf_high'].fill_null(np.inf) / result['current_mtbf_low']).median():.2f}"


def in_intervals(frame: pl.DataFrame, intervals: int) -> pl.DataFrame:
    length = END / intervals
    counts = frame.group_by("program", cell=(pl.col("time") / length).ceil().cast(pl.Int64)).len("count")
    cells = frame.select("program").unique().join(pl.DataFrame({"cell": range(1, intervals + 1)}), how="cross")
    events = cells.join(counts, on=["program", "cell"], how="left").select(
        "program", pl.col("count").fill_null(0), since=(pl.col("cell") - 1) * length, time=pl.col("cell") * length
    )
    return assess_histories(events, frame.select("program", end=END).unique())


def no_change(rng: np.random.Generator) -> Iterator[list[object]]:
    for expected in (15, 100, 1000):
        for beta in (0.3, 0.6, 1.0, 1.5):
            frame, truth = growth_programs(rng, PROGRAMS, expected, [beta])
            exact, steps = assess(frame, END), pl.col("time") / STEP
            coarse = [
                assess(frame.with_columns(time=steps.ceil() * STEP), END),
                assess(frame.with_columns(time=steps.round().clip(lower_bound=1) * STEP), END),
                in_intervals(frame, 10),
            ]
            yield [
                expected,
                beta,
                *(percent(result["changes"] > 0) for result in (exact, *coarse)),
                covers(exact, "current_mtbf", truth),
                width(exact),
                covers(exact, "mtbf", truth),
                covers(exact, "beta", beta),
                percent(exact["gof_p"].drop_nulls() < 0.05),
            ]


def with_change(rng: np.random.Generator) -> Iterator[list[object]]:
    settings = [(100, [1.2, 0.4], [0.5]), (100, [0.5, 1.5], [0.5]), (100, [1.0, 0.5], [0.5]), (100, [1.0, 0.7], [0.5])]
    settings += [(100, [0.6, 1.5], [0.9]), (30, [1.2, 0.4], [0.5]), (300, [1.2, 0.4, 1.2], [0.33, 0.67])]
    for expected, betas, shares in settings:
        frame, truth = growth_programs(rng, PROGRAMS, expected, betas, shares)
        result = assess(frame, END)
        yield [
            expected,
            " to ".join(map(str, betas)),
            ", ".join(f"{share:.0%}" for share in shares),
            percent(result["changes"] > 0),
            percent(result["changes"] == len(shares)),
            median_error(result, "current_mtbf", truth),
            median_error(result, "mtbf", truth),
            covers(result, "current_mtbf", truth),
            width(result),
            covers(result, "mtbf", truth),
        ]


if __name__ == "__main__":
    generator = np.random.default_rng(2015)
    accepted = ["accepted", "rounded up", "rounded to nearest", "in 10 intervals"]
    held = ["current covers", "high/low", "one curve covers", "beta covers", "fit test rejects"]
    print_table(["failures", "beta", *accepted, *held], no_change(generator))
    errors = ["error of current", "error of one curve", "current covers", "high/low", "one curve covers"]
    print_table(["failures", "beta", "changes at", "found", "right number", *errors], with_change(generator))
