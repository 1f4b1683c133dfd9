"""Runs in real processes that can be killed or limited. They are forked from one that has done the importing."""

import multiprocessing
import os
import signal
import sys
from pathlib import Path

import pytest

from in_process import invoke
from relgrowth.flows.stages import sequence
from relgrowth.flows.workspace import report_draft, results_file
from relgrowth.flows.workspace.guards import writing
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.sql.database import Database
from shortcuts import analyses_in_force, on_a_polars_thread, only_analyses, quick_stages

if sys.platform == "win32":
    # Windows ends a process at once on any signal, with the signal's number as its status.
    KILL, KILLED = signal.SIGTERM, signal.SIGTERM
    _PROCESSES = multiprocessing.get_context("spawn")
else:
    KILL, KILLED = signal.SIGKILL, -signal.SIGKILL
    _PROCESSES = multiprocessing.get_context("forkserver")
    _PROCESSES.set_forkserver_preload(["forked_parent"])


def in_child(function, *arguments):
    """The exit status of a process that calls `function`, and what that returned if it lived to."""
    receiver, sender = _PROCESSES.Pipe(duplex=False)
    child = _PROCESSES.Process(target=_answer, args=(sender, analyses_in_force(), function, arguments))
    with pytest.MonkeyPatch.context() as patch:
        # The first child starts the parent, which must find forked_parent.py.
        patch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)
        child.start()
    sender.close()
    try:
        answer = receiver.recv()
    except EOFError:
        answer = None
    child.join()
    return child.exitcode, answer


def _answer(sender, analyses, function, arguments):
    with only_analyses(analyses), quick_stages():
        sender.send(on_a_polars_thread(function, *arguments))


def dying_run(root, fatal_place=None):
    """Run the stages, and die without warning at one write: a database statement, a file or a rename.

    A place is a stage and the number of a write within it. A run that lives returns (stage, number, function) for all.
    """
    writes = []
    stage, number = None, 0

    def counted(function):
        def wrapper(*arguments, **options):
            nonlocal number
            number += 1
            writes.append((stage, number, function.__name__))
            if (stage, number) == fatal_place:
                os.kill(os.getpid(), KILL)
            return function(*arguments, **options)

        return wrapper

    def call(name, work):
        nonlocal stage, number
        stage, number = name, 0
        return work()

    for owner, name in ((Database, "rows"), (Path, "write_bytes"), (report_draft, "exchange"), (results_file, "move")):
        setattr(owner, name, counted(getattr(owner, name)))
    workspace = Workspace.at(root)
    with writing(workspace, 0):
        sequence.run_stages(workspace, None, sequence.Engine(call))
    return writes


def run_on_a_full_disk(root, largest_file):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    return invoke("run", "-w", root, "--no-prefect")
