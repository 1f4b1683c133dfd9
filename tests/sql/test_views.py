"""The published views are as they are declared."""

import polars as pl
import pytest
from polars.testing import assert_series_equal

from relgrowth.contracts.views import views
from relgrowth.contracts.views.history import DERIVED_VIEWS
from relgrowth.flows.analysis.growth import analyse_growth
from relgrowth.sql.definitions import listed
from support import assess_files


@pytest.mark.parametrize("view", [*views().values(), *DERIVED_VIEWS], ids=lambda view: view.name)
def test_no_two_rows_of_the_demo_share_a_views_key(demo, view):
    table = f"stored.{view.name}" if view.name in views() else view.name
    assert demo.sql(f"SELECT {listed(view.key)} FROM {table} GROUP BY ALL HAVING count(*) > 1") == []


def test_the_months_of_one_line_are_told_apart_when_they_are_set_aside():
    found = assess_files("unit,2024-01,2024-02,2024-03\nA,x,x,5\n")
    assert [(row["line"], row["entry"]) for row in found["quarantine"]] == [(2, 1), (2, 2)]


def test_private_columns_stay_out_of_the_published_views(demo):
    for view in views().values():
        assert demo.frame(f"FROM {view.name} LIMIT 0").columns == view.public
    assert "status_code" not in demo.frame("FROM assessment_history").columns


def test_columns_that_the_results_work_out_are_what_the_core_gives(demo):
    log = (demo.workspace.inbox / "cho.csv").read_bytes()
    given = assess_files({"cho.csv": log}, analyses=(analyse_growth,))["tracking"]
    stored = demo.frame("FROM tracking WHERE program = 'cho'").to_dicts()
    assert len(stored) > 5
    for name in ("cumulative_mtbf", "mtbf"):
        ours, theirs = (pl.Series([row[name] for row in rows]) for rows in (stored, given))
        assert_series_equal(ours, theirs, rel_tol=1e-12, abs_tol=0)
