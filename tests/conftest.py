import gc
import os
import sys
from contextlib import suppress

import pytest
from hypothesis import settings

from relgrowth.flows.analysis.registry import ANALYSES
from relgrowth.flows.commands.demo import make_demo
from relgrowth.flows.workspace.processes import collect_garbage_seldom
from relgrowth.sql import engines
from shortcuts import only_analyses
from support import Bench

# As the command does for itself.
collect_garbage_seldom()
# The tests start many processes, and without this each would compile the whole package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# A table of the tests' size is never divided among threads, and a second one would only be woken in vain.
engines._WRITING["threads"] = 1

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# The files that take longest, the longest first. They are handed out before the others, so the workers end together.
SLOWEST = (
    "test_orchestration",
    "test_in_browser",
    "test_safety",
    "test_docs",
    "test_released",
    "test_real_data",
    "test_alerts",
    "test_deliveries",
    "test_keeping",
    "test_commands",
    "test_unattended",
    "test_exports",
    "test_shapes",
    "test_limits",
    "test_any_log",
    "test_suites",
    "test_databases",
    "test_saved_suites",
    "test_measures",
    "test_questions",
    "test_shares",
    "test_next_night",
)
# These need the browser's workspace or Great Expectations, which only one worker should have to prepare.
TOGETHER = ("test_in_browser", "test_report", "test_real_data", "test_keeping", "test_suites", "test_saved_suites")


def pytest_configure(config):
    # Otherwise xdist would hand out the groups by their number of tests.
    config.option.loadscopereorder = False
    config.addinivalue_line("markers", "analyses(chosen=ANALYSES): run only these analyses; bare, it runs them all")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests go to one worker, so that its fixtures are built once."""
    for item in items:
        group = "together" if item.path.stem in TOGETHER else f"{item.path.parent.name}.{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
    places = {name: place for place, name in enumerate(SLOWEST)}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Follow the mark `analyses` of the test or else of its file, in the test and in the fixtures that it sets up."""
    mark = item.get_closest_marker("analyses")
    with only_analyses(mark.args[0] if mark and mark.args else ANALYSES):
        return (yield)


def pytest_sessionfinish():
    # As the command does: what is alive at the end need not be searched for garbage on the way out.
    gc.freeze()


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path / "workspace")


@pytest.fixture(scope="session")
def demo(tmp_path_factory, worker_id):
    """The demo workspace after one run. Tests must leave it as it is. The worker that first finishes it shares it."""
    own = tmp_path_factory.getbasetemp()
    shared = (own if worker_id == "master" else own.parent) / "shared-demo"
    if not shared.exists():
        made = Bench(make_demo(tmp_path_factory.mktemp("demo")).root)
        made.run_in_full()
        # This fails if another worker has finished meanwhile.
        with suppress(OSError):
            made.root.rename(shared)
    return Bench(shared)
