"""How often a change of slope is accepted, and how well the bounds cover a known truth."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import polars as pl
from scipy import special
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


def in_intervals(frame: pl.DataFrame, intervals: int, end: float = END, estimate: str = "auto") -> pl.DataFrame:
    length = end / intervals
    counts = frame.group_by("program", cell=(pl.col("time") / length).ceil().cast(pl.Int64)).len("count")
    cells = frame.select("program").unique().join(pl.DataFrame({"cell": range(1, intervals + 1)}), how="cross")
    events = cells.join(counts, on=["program", "cell"], how="left").select(
        "program", pl.col("count").fill_null(0), since=(pl.col("cell") - 1) * length, time=pl.col("cell") * length
    )
    return assess_histories(events, frame.select("program", end=end).unique(), estimate=estimate)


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


@cache
def quantiles_of_product(shape: int, other_shape: int) -> np.ndarray:
    """The 5% and 95% points of the product of two gamma variables."""
    levels = (np.arange(150) + 0.5) / 150
    products = np.outer(special.gammaincinv(shape, levels), special.gammaincinv(other_shape, levels))
    return np.quantile(products, [0.05, 0.95])


def oracle(frame: pl.DataFrame, change: float, truth: float) -> str:
    """The coverage and high/low of one who is told that the slope changed, and when it last did.

    The rate at the end is N beta / END. With n failures, m of them after the change, the likelihood is that of a
    Gamma(n) variable for N, and of Gamma(m) / A for the last beta, where A sums ln(END / max(t, change)). The bounds
    are the quantiles of their product. Crow's exact ones for a single curve that ends on a failure have this form.
    """
    time = pl.col("time")
    sums = frame.group_by("program").agg(
        n=pl.len(), m=(time > change).sum().clip(lower_bound=1), a=(END / time.clip(lower_bound=change)).log().sum()
    )
    products = np.array([quantiles_of_product(n, m) for n, m in sums.select("n", "m").rows()])
    high, low = END * sums["a"].to_numpy() / products.T
    return f"{percent((low <= truth) & (truth <= high))}, {np.median(high / low):.2f}"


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
            ", ".join(percent(found["changes"] > 0) for found in (result, assess(frame, END, estimate="segments"))),
            percent(result["changes"] == len(shares)),
            median_error(result, "current_mtbf", truth),
            median_error(result, "mtbf", truth),
            covers(result, "current_mtbf", truth),
            width(result),
            oracle(frame, END * shares[-1] ** (1 / betas[-1]), truth),
            covers(result, "mtbf", truth),
        ]


if __name__ == "__main__":
    generator = np.random.default_rng(2015)
    accepted = ["accepted", "rounded up", "rounded to nearest", "in 10 intervals"]
    held = ["current covers", "high/low", "one curve covers", "beta covers", "fit test rejects"]
    print_table(["failures", "beta", *accepted, *held], no_change(generator))
    errors = ["error of current", "error of one curve", "current covers", "high/low", "oracle", "one curve covers"]
    found = ["found: auto, segments", "right number"]
    print_table(["failures", "beta", "changes at", *found, *errors], with_change(generator))
