import random

import pytest

from relgrowth.contracts.wording import bounds, estimate, lower, nearest, significant, upper, with_bounds


@pytest.mark.parametrize(
    ("value", "low", "high", "shown"),
    [
        (56084.75, 36775, 90658, "56,000 (36,000 to 91,000)"),
        (15.2341, 15.21, 15.26, "15.23 (15.21 to 15.26)"),
        (None, 333.8, None, "at least 330"),
        (0.00123, 0.0009, 0.002, "0.0012 (0.00090 to 0.0020)"),
    ],
)
def test_numbers_have_the_digits_that_their_bounds_support(value, low, high, shown):
    assert with_bounds({"x": value, "x_low": low, "x_high": high}, "x") == shown


def test_rounding_at_the_edges():
    assert [
        significant(*pair) for pair in [(0.0, 2), (9.99, 2), (1200.0, 6), (100.0, 3), (-0.512, 2), (float("inf"), 2)]
    ] == ["0", "10", "1,200", "100", "-0.51", ""]


def read(text):
    return float(text.replace(",", ""))


def side(value, mark):
    return (value > mark) - (value < mark)


def test_a_figure_near_its_goal_gets_the_digits_that_it_needs():
    assert (lower(145.5), lower(145.5, against=150), lower(145.5, against=145)) == ("140", "140", "145.5")
    assert (upper(141.2), upper(141.2, against=150)) == ("150", "142")
    assert (nearest(149.6, against=150), nearest(150.0, against=150)) == ("149.6", "150")
    assert (lower(-0.512), upper(-0.512), lower(0.3), upper(0.1 + 0.2)) == ("-0.52", "-0.51", "0.30", "0.30")


def test_bounds_are_rounded_outward_and_no_figure_crosses_the_goal():
    draw = random.Random(1)
    for _ in range(3000):
        value = 10 ** draw.uniform(-5, 9)
        spread = 1 + 10 ** draw.uniform(-4, 1)
        low, high = value / spread, value * spread
        goal = float(f"{draw.choice([low, value, high]):.{draw.randint(1, 5)}g}")
        row = {"x": value, "x_low": low, "x_high": high}
        shown = read(estimate(row, "x", goal))
        shown_low, shown_high = map(read, bounds(row, "x", goal).split(" to "))
        assert 0.9 * low < shown_low <= low
        assert high <= shown_high < 1.1 * high
        assert shown_low <= shown <= shown_high
        for true, rounded in ((low, shown_low), (value, shown), (high, shown_high)):
            assert side(rounded, goal) == side(true, goal)
