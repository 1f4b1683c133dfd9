"""The command line, called in this process, which saves the seconds that starting `relgrowth` takes."""

import io
import os
import subprocess
from contextlib import redirect_stderr, redirect_stdout

import pytest

from relgrowth.flows.cli import run_command
from shortcuts import on_a_polars_thread, quick_stages


def starts_prefect(arguments):
    return arguments[0] == "serve" or (arguments[0] in ("run", "demo") and "--no-prefect" not in arguments)


def invoke(*arguments, cwd=None, env=None):
    """Like `support.cli`: the result has `returncode`, `stdout` and `stderr`. A fault in relgrowth fails the test."""
    arguments = [str(argument) for argument in arguments]
    assert not starts_prefect(arguments), "Prefect keeps its settings for the life of a process; use support.cli"
    stdout, stderr = io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(stdout), redirect_stderr(stderr):
        patch.chdir(cwd or os.curdir)
        patch.delenv("RELGROWTH_DEBUG", raising=False)
        for name, value in (env or {}).items():
            patch.setenv(name, value)
        with quick_stages(), pytest.raises(SystemExit) as ended:
            on_a_polars_thread(run_command, arguments)
    result = subprocess.CompletedProcess(arguments, ended.value.code or 0, stdout.getvalue(), stderr.getvalue())
    assert "Traceback" not in result.stderr, result.stderr
    assert "itself failed" not in result.stderr, result.stderr
    return result
