"""The report's files, as a run leaves them."""

import csv
import shutil

import openpyxl
import pytest

from relgrowth.dashboards import site
from relgrowth.dashboards.program_data import page_name
from relgrowth.flows.stages import page_writer, workers
from relgrowth.sql.result_store import Results
from support import Bench, cli


def test_names_stay_text_in_spreadsheets_and_the_terminal(awkward):
    tables = awkward.workspace.reports / "tables"
    with (tables / "assessments.csv").open(encoding="utf-8") as stream:
        assert {"'=1+1", "베어링 시험", "../x"} <= {row["program"] for row in csv.DictReader(stream)}
    header, *rows = openpyxl.load_workbook(tables / "summary.xlsx")["assessments"].iter_rows()
    cells = {row[0].value: dict(zip([cell.value for cell in header], row, strict=True)) for row in rows}
    assert cells["=1+1"]["program"].data_type == cells["</script><b>x"]["program"].data_type == "s"
    assert cells["CON"]["mtbf"].value == awkward.programs()["CON"]["mtbf"]
    printed = cli("sql", "-w", awkward.root, "SELECT program FROM assessments", env={"LC_ALL": "C"}).stdout
    assert "[red]a[/red] *b* \\x1b[2J" in printed
    assert "베어링 시험" in printed


def test_pages_are_the_same_whichever_process_draws_them(awkward, tmp_path, monkeypatch):
    monkeypatch.setattr(page_writer, "_PAGES_WORTH_A_PROCESS", len(awkward.programs()))
    monkeypatch.setattr(workers, "local_slots", lambda: 2)
    monkeypatch.setattr(site, "program_page", lambda data: pytest.fail("the other process failed"))
    (tmp_path / "programs").mkdir()
    drawers = workers.local_crew().drawers
    with Results(awkward.workspace.results, read_only=True) as results:
        page_writer.write_pages(site.Site(tmp_path, "", {}, {}), results, list(awkward.programs()), drawers)
    drawers.release()
    for path in (awkward.workspace.reports / "programs").iterdir():
        assert (tmp_path / "programs" / path.name).read_bytes() == path.read_bytes()


def test_a_deleted_or_undrawable_page_is_made_good(demo, tmp_path, monkeypatch):
    bench = Bench(shutil.copytree(demo.root, tmp_path / "demo"))
    path = bench.workspace.reports / "programs" / f"{page_name('demko')}.html"
    whole = path.read_text()
    path.unlink()
    with monkeypatch.context() as patch:
        patch.setattr(site, "program_page", lambda data: 1 / 0)
        assert bench.run().faults >= 1
    assert "could not be drawn" in path.read_text()
    assert bench.run().faults == 0
    assert path.read_text() == whole
