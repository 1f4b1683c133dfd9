"""A workspace made by version 0.1.0, and the examples of its manual, give what they gave then.

scripts/record_release.py recorded the release's own answers in tests/released/. Today's may have further columns, and
may differ only in those of `CORRECTED`.
"""

import doctest
import json
import math
import re
import runpy
import shutil
from collections import defaultdict
from contextlib import chdir
from itertools import filterfalse, product
from pathlib import Path
from typing import NamedTuple

import polars as pl
import pytest

import relgrowth_core
from fences import commands, fences
from in_process import invoke
from interface import interface
from relgrowth.flows.cli import app
from relgrowth.flows.settings.model import Settings
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.sql.database import Database
from shortcuts import no_report
from support import ROOT, assess_files, unpack

RECORDS = Path(__file__).with_name("released")
FIRST_RUN, *STEPS = map(json.loads, (RECORDS / "steps.jsonl").read_text(encoding="utf-8").splitlines())
LIBRARY = json.loads((RECORDS / "library.json").read_text(encoding="utf-8"))
WORKSPACE = "relgrowth-demo"
TODAYS_MTBF = "current_mtbf current_mtbf_low current_mtbf_high"
EVERY_ROW = "*"
# A word of each slow step that today's manual has too, with its page. `fit` checks the figures of the study's log.
SLOW_STEPS = {"study": "README.md", "png": "docs/report.md"}


class Correction(NamedTuple):
    """Columns, by view, that were changed on purpose for these programs, or for all. A query's own names go too."""

    why: str
    columns: dict[str, str]
    programs: tuple[str, ...] = ()


CORRECTED = [
    Correction(
        "Today's MTBF is averaged over models: the last segment's bounds failed after a step, and on bunched failures",
        {
            "assessments": f"{TODAYS_MTBF} current_method",
            "assessment_history": TODAYS_MTBF,
            "plans": "current_mtbf reason",
            "diff": "mtbf_before mtbf_after",
        },
    ),
    Correction(
        "Forecasts and goals come from the same models: they took growth to go on for ever, even past its potential",
        {
            "forecasts": "failures failures_low failures_high to_stock",
            "goals": "chance_now time_to_goal time_to_goal_low time_to_goal_high mtbf_at_planned_end "
            "chance_by_planned_end",
        },
    ),
    Correction(
        "A projection starts from today's MTBF: after a fix within the test it could lie below that",
        {"projections": EVERY_ROW, "modes": EVERY_ROW},
        programs=("rig",),
    ),
    Correction(
        "A change of slope allows for bunched failures, which raised false ones. These counts are 13, 16, 0 and 7",
        {
            "assessments": "current_beta changes fit_warning",
            "change_points": EVERY_ROW,
            "segments": EVERY_ROW,
            "curves": EVERY_ROW,
        },
        programs=("software",),
    ),
    Correction(
        "One-shot bounds allow for a change in the last stage, which pooling hid, and there is a test of trend",
        {"assessments": "reliability_low reliability_high bounds_method trend_statistic trend_p"},
        programs=("igniter", "simulated-igniter"),
    ),
    Correction(
        "A fleet that one power law does not fit is judged by its age, build and calendar effects",
        {
            "fleets": "rate_spread mission_reliability mission_reliability_low mission_reliability_high "
            "mission_reliability_new overhaul_age",
            "cohorts": "ratio ratio_low ratio_high p_value",
            "units": "expected ratio",
        },
        programs=("simulated-vans",),
    ),
    Correction(
        "The test of a unit against its fleet allows for bunched failures",
        {"units": "p_value q_value"},
        programs=("engines", "simulated-vans"),
    ),
    Correction(
        "The bounds on the mean cumulative function are wider: they were too narrow where few units were left",
        {"mcf": "mcf_low mcf_high cost_low cost_high"},
    ),
    Correction(
        "Alerts allow for seasons, bunches and bad builds, so these come later. Each keeps its id",
        {"alerts": "raised_time raised_date message", "findings": "raised_time raised_date message"},
        programs=("simulated-vans",),
    ),
    Correction(
        "An off-plan alert is reworded: 'behind its plan by 1,344 hours' read as the gap, though it was the moment",
        {"alerts": "message", "findings": "message"},
        programs=("cho", "simulated-valve"),
    ),
]
# The statements of interface.txt that no longer hold to the letter, and why.
CHANGED_INTERFACE = {"relgrowth export --format = html": "it is still HTML, unless the output's name ends in .pdf"}
# No two runs are at one moment, and a run's own copy of the results is made just before it ends.
CLOCK_TIMES = {"started_at", "finished_at"}


def uncorrected(rows, views):
    """The rows, without what was corrected in these views."""
    changed = defaultdict(set)
    for correction, view in product(CORRECTED, views):
        for program in correction.programs or [None]:
            changed[program].update(correction.columns.get(view, "").split())
    kept = []
    for row in rows:
        blanked = changed[None] | changed[row.get("program")] | CLOCK_TIMES
        if EVERY_ROW not in blanked:
            kept.append({name: None if name in blanked else value for name, value in row.items()})
    return kept


def agree(then, now):
    if isinstance(then, float) and isinstance(now, float):
        # The searches for a maximum stop at about a millionth.
        return math.isclose(then, now, rel_tol=1e-6, abs_tol=1e-9)
    if isinstance(then, str) and isinstance(now, str) and then[:1] == now[:1] == "{":
        return then == now or json.loads(now) == pytest.approx(json.loads(then), rel=1e-6)
    return then == now


def differences(then, now, views=()):
    """Each released column that differs between two lists of rows from `views`, with a pair of unlike values."""
    then, now = uncorrected(then, views), uncorrected(now, views)
    if len(then) != len(now):
        return {"rows": (len(then), len(now))}
    columns = list(then[0]) if then else []

    def order(row):
        # Rows may tie in a query's own order. Numbers go last, since their last digits may differ.
        values = [row[name] for name in columns]
        numbers = [value for value in values if isinstance(value, float)]
        return [str(value) for value in values if not isinstance(value, float)], numbers

    found = {}
    for old, new in zip(sorted(then, key=order), sorted(now, key=order), strict=True):
        found = {name: (old[name], new[name]) for name in columns if not agree(old[name], new[name])} | found
    return found


def released_views(path):
    """The views of a results file, read as any client would."""
    with Database(path, read_only=True) as results:
        names = results.rows("SELECT view_name FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal")
        return {name: results.frame(f"FROM {name}") for (name,) in names}


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """The folder of the release's workspace after one run of today's, with the views before and after that."""
    folder = tmp_path_factory.mktemp("released")
    unpack(RECORDS / "workspace.tar.xz", folder)
    results = folder / WORKSPACE / "results.duckdb"
    before = released_views(results)
    # The old results can be queried before the first run has replaced them.
    counted = invoke("sql", "-w", WORKSPACE, "SELECT count(*) FROM assessments", "--format", "csv", cwd=folder)
    assert counted.stdout.split()[1:] == [str(before["assessments"].height)]
    assert invoke(*FIRST_RUN["command"], cwd=folder).returncode == FIRST_RUN["status"]
    return folder, before, released_views(results)


def test_each_view_keeps_its_columns_in_order_and_their_types(upgraded):
    _, before, after = upgraded
    for name, frame in before.items():
        assert list(after[name].schema.items())[: frame.width] == list(frame.schema.items()), name


def test_each_result_is_as_it_was_and_the_history_is_kept(upgraded):
    _, before, after = upgraded
    found = {}
    for name, then in before.items():
        if "run_id" in then.columns:
            # No correction reaches into the past.
            past = after[name].filter(pl.col("run_id") <= before["runs"].height)
            found[name] = differences(then.to_dicts(), past.to_dicts())
        else:
            found[name] = differences(then.to_dicts(), after[name].to_dicts(), [name])
    assert {name: own for name, own in found.items() if own} == {}


def test_one_setting_brings_back_the_releases_mtbf_of_today(upgraded):
    folder, before, _ = upgraded
    names = ["cho", "demko", "simulated-pump", "simulated-valve"]
    logs = {f"{name}.csv": (folder / WORKSPACE / "inbox" / f"{name}.csv").read_bytes() for name in names}
    settings = (folder / WORKSPACE / "relgrowth.toml").read_text() + '\n[defaults]\nestimate = "segments"\n'
    now = [row for row in assess_files(logs, settings)["assessments"] if row["program"] in names]
    then = before["assessments"].filter(pl.col("program").is_in(names)).select("program", *TODAYS_MTBF.split())
    assert (then.height, differences(then.to_dicts(), now)) == (len(names), {})


def is_left_to_todays_manual(step):
    """Whether a step takes seconds and still stands in the manual, whose tests run it."""
    words = step.get("command", [])
    page = next((page for word, page in SLOW_STEPS.items() if word in words), None)
    todays = [own for *_, body in fences(ROOT / page) for own, _ in commands(body)] if page else []
    # The record has further options at the end of some.
    return any(own == words[: len(own)] for own in todays)


def command_differences(step, folder):
    """Run a recorded command. No example reads the report of its run, so that is left out."""
    arguments = step["command"]
    with no_report():
        result = invoke(*arguments, cwd=folder)
    if result.returncode != step["status"]:
        return {"status": (step["status"], result.returncode, result.stderr)}
    for output in re.findall(r"(?:--chart|-o) (\S+)", " ".join(arguments)):
        assert (folder / output).stat().st_size
        if output.endswith(".html"):
            assert "</html>" in (folder / output).read_text(encoding="utf-8")
    if "rows" not in step:
        return {}
    named = {"fit": ["assessments"], "diff": ["diff"]}.get(arguments[0]) or re.findall(r"\w+", " ".join(arguments))
    return differences(step["rows"], json.loads(result.stdout), named)


def test_the_examples_of_the_releases_manual_give_what_they_gave(upgraded, tmp_path, capsys):
    folder = Path(shutil.copytree(upgraded[0], tmp_path / "copy"))
    found = {}
    for step in filterfalse(is_left_to_todays_manual, STEPS):
        if "file" in step:
            (folder / step["file"]).write_text(step["text"], encoding="utf-8")
            if step.get("is_settings"):
                parse_settings(step["text"])
        elif "script" in step:
            with chdir(folder):
                runpy.run_path(step["script"], run_name="__main__")
            # What follows the first line is a table of today's MTBF.
            first_lines = [printed.partition("\n")[0] for printed in (step["printed"], capsys.readouterr().out)]
            then, now = (list(map(float, re.findall(r"\d+\.\d+", line))) for line in first_lines)
            assert now == pytest.approx(then), step["script"]
        else:
            found[" ".join(step["command"])] = command_differences(step, folder)
    assert {command: own for command, own in found.items() if own} == {}


@pytest.mark.parametrize("name", LIBRARY)
def test_the_example_in_a_released_docstring_gives_what_it_gave(name):
    example = doctest.DocTestParser().get_doctest(LIBRARY[name], vars(relgrowth_core) | {"pl": pl}, name, None, 0)
    complaints = []
    doctest.DocTestRunner().run(example, out=complaints.append)
    assert not complaints, "".join(complaints)


def test_each_released_flag_setting_function_and_default_is_still_there():
    today = interface(app, Settings)
    released = set((RECORDS / "interface.txt").read_text(encoding="utf-8").splitlines())
    assert released - today == set(CHANGED_INTERFACE)
