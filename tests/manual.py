"""Following the examples on a page of the manual.

A fence that names a path is a file of the example. In a console fence, a `$ relgrowth` line is a command, and each line
below it is the start of some line that the command prints.
"""

import contextlib
import itertools
import os
import re
import runpy

from fences import commands, fences
from in_process import invoke, starts_prefect
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.sql.queries import run_query

# A run waits for a file that has just been written, so the examples' files are dated in the past, in their order.
_CLOCK = itertools.count(1_700_000_000, 60)


def without_prefect(*arguments, cwd):
    return invoke(*arguments, "--no-prefect", cwd=cwd)


def follow(page, folder, results, run_flow=without_prefect):
    """Follow the page in `folder`. Its queries go to `results`, and `run_flow` takes commands that need Prefect."""
    for language, path, body in fences(page):
        if path:
            _write(folder / path, body)
        if language == "toml" and (not path or path.endswith("relgrowth.toml")):
            parse_settings(body)
        elif language == "python" and path:
            with contextlib.chdir(folder):
                runpy.run_path(path, run_name="__main__")
        elif language == "sql":
            with run_query(results, body) as (_, rows):
                assert list(rows), body
        elif language == "console":
            for arguments, shown in commands(body):
                result = (run_flow if starts_prefect(arguments) else invoke)(*arguments, cwd=folder)
                _check(result, arguments, shown, folder)


def _write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    written = next(_CLOCK)
    os.utime(path, (written, written))


def _check(result, arguments, shown, folder):
    assert result.returncode == 0, (arguments, result.stderr)
    for output in re.findall(r"(?:--chart|-o) (\S+)", " ".join(arguments)):
        assert (folder / output).stat().st_size
    printed = [line.split() for line in f"{result.stdout}\n{result.stderr}".splitlines()]
    for words in map(str.split, shown):
        assert any(own[: len(words)] == words for own in printed), (words, result.stdout, result.stderr)
