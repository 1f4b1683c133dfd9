"""Great Expectations works with scipy.stats put off, in a process that has imported neither."""

import subprocess
import sys

SCRIPT = """
import sys
import polars as pl
from relgrowth.expectations.runner import load_great_expectations, validate

load_great_expectations()
print("scipy.stats" in sys.modules)

def divergence_is_below(threshold):
    even = {"values": ["seal", "pump"], "weights": [0.5, 0.5]}
    arguments = {"column": "mode", "partition_object": even, "threshold": threshold}
    rule = {"type": "expect_column_kl_divergence_to_be_less_than", "kwargs": arguments}
    return validate([rule], pl.DataFrame({"mode": ["seal", "seal", "seal", "pump"]}))[0].success

print(divergence_is_below(0.131), divergence_is_below(0.130))
from scipy import stats
print(stats is sys.modules["scipy.stats"])
"""


def test_scipy_stats_waits_for_an_expectation_that_needs_it():
    # 0.75 ln 1.5 + 0.25 ln 0.5 = 0.1308.
    printed = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True).stdout
    assert printed.split() == ["False", "True", "False", "True"]
