"""An engine that serves one file after another carries nothing over, and views that are not read come out the same."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from relgrowth.contracts.views import summary_views, views
from relgrowth.sql.database import Database, DatabaseError, log_of
from relgrowth.sql.definitions import quoted
from relgrowth.sql.result_store import Results, ResultStore


def make(path, number):
    with Database(path) as database:
        database.rows(f"CREATE TABLE numbers AS SELECT {number}")
    return path


def numbers_in(path):
    with Database(path, read_only=True) as database:
        return database.rows("FROM numbers")


def test_a_closed_file_is_whole_and_one_that_takes_its_place_is_read_anew(tmp_path):
    path = make(tmp_path / "it's.duckdb", 1)
    assert (log_of(path).exists(), numbers_in(path)) == (False, [(1,)])
    make(tmp_path / "other.duckdb", 2).replace(path)
    assert numbers_in(path) == [(2,)]


def test_a_closed_database_cannot_reach_the_next_file(tmp_path):
    closed = Database(tmp_path / "first.duckdb")
    closed.close()
    with Database(make(tmp_path / "second.duckdb", 2)), pytest.raises(AttributeError):
        closed.rows("DELETE FROM numbers")


def test_a_transaction_that_is_left_open_ends_with_its_file(tmp_path):
    path = make(tmp_path / "first.duckdb", 1)
    with Database(path) as database:
        database.rows("BEGIN; DELETE FROM numbers")
    assert numbers_in(path) == [(1,)]


def test_reading_only_is_enforced_after_writing(tmp_path):
    with Database(make(tmp_path / "first.duckdb", 1), read_only=True) as database, pytest.raises(DatabaseError):
        database.rows("DELETE FROM numbers")


def test_what_does_not_fit_in_memory_goes_beside_the_file_and_is_removed(tmp_path):
    with Database(tmp_path / "big.duckdb") as database:
        database.rows("SET memory_limit = '8MB'; SET threads = 1")
        database.rows("CREATE TEMPORARY TABLE big AS SELECT hash(range) FROM range(2000000)")
        assert (tmp_path / "big.duckdb.tmp").is_dir()
    assert [path.name for path in tmp_path.iterdir()] == ["big.duckdb"]


def test_an_empty_view_is_given_just_as_reading_it_would_give_it(tmp_path):
    names = [view.name for view in summary_views()]
    ResultStore(tmp_path / "results.duckdb", "build").close()
    with Results(tmp_path / "results.duckdb", read_only=True) as results:
        for name, frame in results.several(views()).items():
            assert_frame_equal(frame, results.view(name))
        results.export_csv_files(names, tmp_path)
        for name in names:
            results.rows(f"COPY (FROM {name}) TO {quoted(str(tmp_path / 'read.csv'))} (HEADER)")
            assert (tmp_path / f"{name}.csv").read_bytes() == (tmp_path / "read.csv").read_bytes()


def test_the_results_do_not_grow_with_every_night(tmp_path):
    path, sizes = tmp_path / "results.duckdb", []
    programs = pl.DataFrame({"program": [f"program {number}" for number in range(500)]})
    programs = programs.with_columns(family="program", fingerprint="program", first_line=1)
    for night in range(40):
        changed = programs.slice(night, 1) if night else programs
        with ResultStore(path, "build") as store:
            store.forget(changed["family"].to_list())
            with store.transaction():
                store.add({}, changed)
            assert_frame_equal(store.families(), programs, check_row_order=False, check_dtypes=False)
        sizes.append(path.stat().st_size)
    assert max(sizes) < 1.25 * max(sizes[:14])
