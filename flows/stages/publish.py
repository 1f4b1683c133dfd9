"""Publish: prepare the report and the results file out of sight, then put both in place."""

import hashlib
from dataclasses import dataclass, field
from functools import partial

import polars as pl

from relgrowth.contracts.notes.statuses import FAULT_KEYS
from relgrowth.contracts.states import FileStatus, RunStatus
from relgrowth.contracts.views import summary_views
from relgrowth.contracts.views import views as declared
from relgrowth.dashboards.pages import overview_page, quality_page, static_assets
from relgrowth.dashboards.site import Site
from relgrowth.dashboards.workbook import workbook_of
from relgrowth.flows.stages.backtests import kept_backtests
from relgrowth.flows.stages.page_writer import write_pages
from relgrowth.flows.stages.run import Run
from relgrowth.flows.workspace.build import build_id
from relgrowth.flows.workspace.progress import tell
from relgrowth.flows.workspace.report_draft import Draft
from relgrowth.flows.workspace.report_folder import ReportFolder
from relgrowth.flows.workspace.results_file import ResultsFile
from relgrowth.sql.result_store import Results, ResultStore
from relgrowth.sql.run_log import RunLog
from relgrowth.sql.warehouse import Warehouse

c = pl.col
SUMMARY_VIEWS = tuple(view.name for view in summary_views())
_OVERVIEW_VIEWS = ("notices", "checks", "runs")
_FINGERPRINT_LENGTH = 16


@dataclass(frozen=True)
class Published:
    """What a run published.

    faults    counts the refused files, the programs with a status among FAULTS and the pages that could not be drawn
    pages     counts the program pages that were drawn anew
    warnings  has a sentence for each fault, and for anything that was in the way of the results file
    """

    faults: int
    pages: int
    warnings: list[str] = field(default_factory=list)


def publish(run: Run) -> Published:
    """Publish the run's results and report, both or neither. A second call publishes what has changed since."""
    workspace = run.workspace
    results_file = ResultsFile(workspace)
    with Warehouse(workspace.warehouse) as warehouse, ReportFolder(workspace).drafting() as draft:
        status, faults = _complete_store(run, warehouse)
        with Results(workspace.result_store, read_only=True) as results:
            site, pages = _write_site(run, results, draft)
        # The report goes first, because it can be put back if the results cannot follow.
        with results_file.staged(), draft.published(site.fingerprints()):
            results_file.replace()
        RunLog(warehouse).finish(run.run_id, status)
    undrawn = [
        f"The page for {program} could not be drawn ({fault}); its results are in the views."
        for program, fault in site.faults.items()
    ]
    for warning in (*undrawn, *results_file.warnings):
        tell(warning)
    return Published(len(faults) + len(undrawn), pages, [*faults, *undrawn, *results_file.warnings])


def _complete_store(run: Run, warehouse: Warehouse) -> tuple[RunStatus, list[str]]:
    """Add the views of runs and files to the private results. Returns how the run will end, and its faults."""
    log = RunLog(warehouse)
    with ResultStore(run.workspace.result_store, build_id(), keep=True) as store:
        store.rewrite(
            {
                "files": warehouse.files(),
                "file_changes": log.file_changes(),
                "checks": warehouse.checks(),
                "settings_versions": log.settings_versions(),
                "backtests": kept_backtests(run.workspace).join(store.families(), on="program", how="semi"),
            }
        )
        faults = _faults(store)
        status = RunStatus.PUBLISHED_WITH_FAULTS if faults else RunStatus.PUBLISHED
        store.rewrite({"runs": log.runs(run.run_id, status)})
        store.flush()
    return status, faults


def _faults(results: Results) -> list[str]:
    """A sentence for each refused file, and for each program whose analysis broke or whose selection failed."""
    refused = results.view("files").filter(c("current") & (c("status") == FileStatus.REFUSED))
    broken = results.view("assessments").filter(c("status_code").is_in(FAULT_KEYS))
    return [
        *(f"{file} is refused: {reason}." for file, reason in refused.select("file", "reason").iter_rows()),
        *(f"{program}: {status}." for program, status in broken.select("program", "status").iter_rows()),
    ]


def _write_site(run: Run, results: Results, draft: Draft) -> tuple[Site, int]:
    """Draw the report. Returns it, and the number of program pages that had to be drawn."""
    views = results.several([*SUMMARY_VIEWS, *_OVERVIEW_VIEWS])
    site = Site(draft.folder, build_id(), _page_fingerprints(results, views["alerts"]), draft.reusable())
    stale = site.stale_programs()
    filled = [name for name in SUMMARY_VIEWS if views[name].height]
    drawers = run.crew.drawers
    # A workbook must have a sheet, even if that is empty. It is made in polars and zlib, so a thread will do.
    sheets = {name: views[name].select(declared()[name].public) for name in filled or SUMMARY_VIEWS[:1]}
    workbook = run.crew.assessors.start(partial(workbook_of, sheets))
    try:
        assets = drawers.start(partial(static_assets, build_id())) if site.needs_assets else None
        moved = results.moved_in(run.run_id)
        front = drawers.start(partial(_front_pages, views, results.observed_points(), moved, filled))
        results.export_csv_files(SUMMARY_VIEWS, site.folder / "tables")
        write_pages(site, results, stale, drawers)
        for name, page in front().items():
            site.write(name, page.encode())
        if assets:
            site.write_assets(assets())
        site.write("tables/summary.xlsx", workbook())
    finally:
        drawers.release()
    return site, len(stale)


def _front_pages(
    views: dict[str, pl.DataFrame], observed: pl.DataFrame, moved: pl.DataFrame, tables: list[str]
) -> dict[str, str]:
    return {"index.html": overview_page(views, observed, moved, tables), "quality.html": quality_page(views)}


def _page_fingerprints(results: Results, alerts: pl.DataFrame) -> dict[str, str]:
    """A digest of all that a page shows: the program's results, each column of its alerts, history and backtests."""
    as_text = alerts.select("program", alert=pl.struct(pl.all()).struct.json_encode())
    alerts_of = dict(as_text.group_by("program").agg(c("alert").str.join("")).iter_rows())
    changed_in = results.latest_changes()
    replayed_in = dict(results.view("backtests").select("program", "replayed_in").iter_rows())
    fingerprints = {}
    for program, fingerprint in results.fingerprints().items():
        shown = f"{fingerprint}{alerts_of.get(program)}{changed_in.get(program)}{replayed_in.get(program)}"
        fingerprints[program] = hashlib.sha256(shown.encode()).hexdigest()[:_FINGERPRINT_LENGTH]
    return fingerprints
