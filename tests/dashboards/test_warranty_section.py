"""The warranty section says what its views hold, and keeps its map small."""

import datetime as dt

from relgrowth.dashboards.pages import program_page
from relgrowth.dashboards.program_data import gather
from relgrowth.dashboards.sections.warranty import SECTION
from report_pages import data_of, rows_of, texts_in, views_of
from support import table

MONTHS = [f"2025-{month:02}" for month in range(1, 9)]
CHART = table(
    ",".join(["Ship Month,Shipped", *MONTHS]),
    [
        (month, 1000, *((20 if ship < 4 else 5) if back > ship else None for back in range(8)))
        for ship, month in enumerate(MONTHS)
    ],
)


def test_the_page_has_one_forecast_and_does_not_take_better_builds_for_wear():
    page = program_page(data_of(CHART, "[defaults]\nwarranty_days = 365\nrepair_cost = 10"))
    words = " ".join(texts_in(page, "p") + texts_in(page, "li"))
    assert "Units that entered service since May 2025 fail 0.2" in words
    assert "Age has no clear effect" in words
    assert ") by the end of warranty, at a cost of about" in words
    assert "No unit has been seen beyond 7 months" in words
    assert "in the next 90 days" not in words
    assert "Returns by build month and age" in page


def test_a_long_history_is_drawn_in_blocks_that_lose_no_return():
    frames = views_of(CHART)
    cell = {"program": frames["assessments"]["program"].item(), "unit_months": 100.0, "returns": 1.0}
    cells = [
        cell | {"build_month": dt.date(2015 + build // 12, build % 12 + 1, 1), "age_months": age + 1}
        for build in range(120)
        for age in range(60)
    ]
    (data,) = gather(frames | {"warranty_cells": rows_of("warranty_cells", cells)})
    drawn = SECTION.charts[0].figure(data).datasets["warranty"]
    assert len(drawn) == 24 * 20
    assert {(row["returns"], row["rate"]) for row in drawn} == {(15, 10)}
    assert (drawn[-1]["build"], drawn[-1]["age"]) == ("2024-08", "58-60")
