"""Helpers shared by the tests."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import threading
from collections import UserDict
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from relgrowth.contracts.notes.statuses import Status
from relgrowth.contracts.views import views
from relgrowth.flows.reading.reader import read_file
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.flows.stages.in_memory import assess_readings
from relgrowth.flows.stages.sequence import Engine, run_stages
from relgrowth.flows.workspace.guards import writing
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.sql.database import Database
from relgrowth.sql.result_store import Results
from shortcuts import analyses_in_force, assert_was_made, no_report, on_a_polars_thread, quick_stages

ROOT = Path(__file__).parent.parent
COMMAND = str(Path(sys.executable).with_name("relgrowth"))
# Cho, Jang and Park, table 2; Demko (1993) as given by So and Ryu, table 3.
CHO = [float(line) for line in (ROOT / "flows/examples/cho.csv").read_text().splitlines()[2:]]
HOSTILE = [
    "</script><b>x",
    "=1+1",
    "../x",
    "CON",
    "베어링 시험",
    "[red]a[/red] *b* \x1b[2J",
    "'; DROP VIEW assessments; --",
    "@y@ {{ 7*7 }} $&",
]
DEMKO = [100, 180, 240, 280, 300, 300, 420, 560, 760, 900, 1100]


def reference(*parts):
    folder = os.environ.get("RELGROWTH_REFERENCE")
    if not folder:
        pytest.skip("RELGROWTH_REFERENCE does not name the folder of reference data")
    return Path(folder).resolve().joinpath(*parts)


def table(header, rows):
    lines = (
        ",".join("" if cell is None else str(cell) for cell in (row if isinstance(row, list | tuple) else [row]))
        for row in rows
    )
    return "\n".join([header, *lines]) + "\n"


def fleet_log(systems, ends, starts=None, **labels):
    rows = [(unit, age, "failure") for unit, ages in enumerate(systems) for age in ages]
    rows += [
        (unit, age, event) for event, ages in (("end", ends), ("start", starts or [])) for unit, age in enumerate(ages)
    ]
    return table(
        ",".join(["unit,time,event", *labels]),
        [(*row, *(values[row[0]] for values in labels.values())) for row in rows],
    )


def parquet(frame):
    stream = io.BytesIO()
    frame.write_parquet(stream)
    return stream.getvalue()


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def unpack(path, folder):
    with tarfile.open(path) as archive:
        # Python has had filters since 3.11.4.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


def read(content, settings="", name="log.csv"):
    return on_a_polars_thread(_read, content, parse_settings(settings), name)


def _read(content, settings, name):
    return read_file(as_bytes(content), f"inbox/{name}", settings.sources_for(f"inbox/{name}"))


class Views(UserDict):
    """Each view as a list of rows, which is made only if a test asks for it. One that is absent has no rows."""

    def __getitem__(self, name):
        if name not in self.data:
            assert_was_made(name)
        rows = self.data.setdefault(name, [])
        if isinstance(rows, pl.DataFrame):
            rows = self.data[name] = rows.to_dicts()
        return rows


def assess_files(files, settings="", as_of=None, analyses=None):
    """The result views, as lists of rows, for files that are oldest first."""
    files = files if isinstance(files, dict) else {"log.csv": files}
    return on_a_polars_thread(_assess_files, files, parse_settings(settings), as_of, analyses)


def _assess_files(files, settings, as_of, analyses):
    readings = {f"inbox/{name}": _read(content, settings, name) for name, content in files.items()}
    views = assess_readings(readings, settings, as_of, analyses or analyses_in_force())
    assert Status.BROKE.key not in views["assessments"]["status_code"], views["assessments"]["status"].to_list()
    assert_keys_hold(views)
    return Views(views)


def assert_keys_hold(frames):
    for name, frame in frames.items():
        assert not frame[list(views()[name].key)].is_duplicated().any(), f"two rows of {name} share its key"


def only(rows):
    (row,) = rows
    return row


def assessment(files, settings="", as_of=None):
    return only(assess_files(files, settings, as_of)["assessments"])


def cli(*arguments, **options):
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith(("PREFECT", "RELGROWTH_DEBUG"))
    }
    environment |= options.pop("env", {})
    result = subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, env=environment, timeout=400, **options
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert "itself failed" not in result.stderr, result.stderr
    return result


class Bench:
    """A workspace that is run in this process, which saves importing everything again for each run."""

    def __init__(self, root):
        self.root, self._clock = Path(root), 1_700_000_000
        (self.root / "inbox").mkdir(parents=True, exist_ok=True)
        self.workspace = Workspace.at(self.root)

    def put(self, name, content):
        path = self.root / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(as_bytes(content))
        self._clock += 60
        os.utime(path, (self._clock, self._clock))
        return path

    def settings(self, text):
        (self.root / "relgrowth.toml").write_text(text, encoding="utf-8")

    def run(self, as_of=None):
        """A run with the savings of shortcuts.py."""
        with quick_stages():
            return on_a_polars_thread(self.run_in_full, as_of)

    def run_without_report(self, as_of=None):
        """`run`, for a night of which no test reads the report or counts the faults."""
        with no_report():
            return self.run(as_of)

    def run_in_full(self, as_of=None):
        """A run just as `relgrowth run --no-prefect` makes it."""
        with writing(self.workspace, 0):
            return run_stages(self.workspace, as_of, Engine())

    def frame(self, query):
        with Database(self.workspace.results, read_only=True) as results:
            return results.frame(query)

    def sql(self, query):
        return self.frame(query).to_dicts()

    def column(self, query):
        return self.frame(query).to_series().to_list()

    def programs(self):
        return {row["program"]: row for row in self.sql("FROM assessments")}

    def results(self):
        """Every view that a run's inputs decide."""
        names = [name for name, view in views().items() if not view.per_run]
        with Results(self.workspace.results, read_only=True) as results:
            return {name: frame[views()[name].public] for name, frame in results.several(names).items()}


def assert_same_results(first, second):
    assert first.keys() == second.keys()
    for name in first:
        # Most are the same to the bit, which is far quicker to see.
        if first[name].schema != second[name].schema or not first[name].equals(second[name]):
            assert_frame_equal(first[name], second[name], rel_tol=1e-9, abs_tol=1e-12)
    assert first["assessments"].height


def doubling_log(days, calm_from=float("inf")):
    """A failure a day, and three a day from day 200 until `calm_from`."""
    return table(
        "time", [day + part / 3 for day in range(1, days) for part in range(3 if 200 <= day < calm_from else 1)]
    )


@contextmanager
def webhook():
    """A receiver on loopback: its address, the posts that it got, and statuses to answer with before 200."""
    received, replies = [], []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(replies.pop(0) if replies else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", received, replies
        finally:
            server.shutdown()


@contextmanager
def browser_page(allowed="file:", width=1280):
    """A page in headless Chromium, and its console errors. A request to anywhere but `allowed` fails the test."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("there is no chromium on the PATH")
    errors, outside = [], []

    def route(request):
        if request.request.url.startswith((allowed, "data:")):
            request.continue_()
        else:
            outside.append(request.request.url)
            request.abort()

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    # No page stays open for long enough to repay the optimising of its scripts.
    frugal = ["--js-flags=--max-opt=1", "--disable-gpu"]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=quiet + frugal) as browser,
    ):
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.set_default_timeout(60_000)
        page.route("**/*", route)
        page.on(
            "console", lambda message: errors.append(message.text) if message.type in ("error", "warning") else None
        )
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page, errors
    assert outside == []
