import polars as pl

from relgrowth.dashboards.curve_text import curves_as_json, rows_of
from relgrowth.dashboards.kept_text import kept_text
from relgrowth.dashboards.sections import SECTIONS


def test_kept_text_is_used_only_while_it_is_whole_and_has_the_same_key(tmp_path):
    path = tmp_path / "script.cache"
    assert kept_text(path, "one", lambda: "draw('µ');\ndone();") == "draw('µ');\ndone();"
    assert kept_text(path, "one", lambda: "made again") == "draw('µ');\ndone();"
    assert kept_text(path, "two", lambda: "made again") == "made again"
    path.write_bytes(path.read_bytes()[:-3])
    assert kept_text(path, "two", lambda: "mended") == "mended"


def test_a_place_that_cannot_be_written_to_is_no_fault(tmp_path):
    (tmp_path / "a file").touch()
    assert kept_text(tmp_path / "a file" / "script.cache", "one", lambda: "draw();") == "draw();"


def test_altair_accepts_every_part_of_every_chart():
    for chart in (chart for section in SECTIONS for chart in section.charts):
        # Outside `template`, Altair holds each part to the schema of Vega-Lite as it is made.
        assert chart.layers(), chart.name


def test_points_written_by_column_stand_for_the_same_rows():
    points = pl.DataFrame(
        {
            "program": "a",
            "curve": ["observed", "observed", "plan"],
            "time": [1, 123456.7, 2],
            "mtbf": [None, 2 / 3, None],
        },
        strict=False,
    )
    assert rows_of(curves_as_json(points)["a"]) == [
        {"curve": "observed", "time": 1},
        {"curve": "observed", "time": 123460, "mtbf": 0.6667},
        {"curve": "plan", "time": 2},
    ]
