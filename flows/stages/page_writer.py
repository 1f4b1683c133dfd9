"""Have the program pages drawn from a results file, as jobs that any worker can do."""

import math
from collections.abc import Iterator
from functools import partial

import polars as pl

from relgrowth.dashboards.program_data import PAGE_VIEWS, ProgramData, gather
from relgrowth.dashboards.site import Site, draw_program_pages
from relgrowth.flows.stages.workers import Workers
from relgrowth.sql.result_store import Results

# Our own choices. The first two bound the memory of a job, and the third leaves no worker idle for long at the end.
_MOST_PAGES_A_JOB = 1250
_MOST_UNITS_A_JOB = 20_000
_JOBS_A_WORKER = 2
# A process takes as long to start as this many pages take to draw. So many units of a fleet cost as much as a page.
_PAGES_WORTH_A_PROCESS = 1000
_UNITS_A_PAGE = 10


def program_data(results: Results, programs: list[str]) -> Iterator[ProgramData]:
    """All that the pages of these programs show."""
    return gather(_views_of(results, programs))


def expect_pages(drawers: Workers, pages: int) -> None:
    """Start the processes that so many pages are worth."""
    drawers.expect(pages // _PAGES_WORTH_A_PROCESS, partial(draw_program_pages, {}))


def write_pages(site: Site, results: Results, programs: list[str], drawers: Workers) -> None:
    """Have these programs' pages drawn, and write them."""
    units = results.units_in(programs)
    expect_pages(drawers, len(programs) + units // _UNITS_A_PAGE)
    count = max(math.ceil(len(programs) / _MOST_PAGES_A_JOB), math.ceil(units / _MOST_UNITS_A_JOB))
    if drawers.slots > 1:
        count = max(count, _JOBS_A_WORKER * drawers.slots)
    shares = (programs[len(programs) * n // count : len(programs) * (n + 1) // count] for n in range(count))
    jobs = (partial(draw_program_pages, _views_of(results, share)) for share in shares if share)
    for drawn in drawers.do(jobs):
        site.write_pages(drawn)


def _views_of(results: Results, programs: list[str]) -> dict[str, pl.DataFrame]:
    return results.several(PAGE_VIEWS, programs) | {"history": results.history_of(programs)}
