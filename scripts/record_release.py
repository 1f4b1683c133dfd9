"""Record what a released relgrowth gives for the examples of its own manual, for tests/test_released.py.

Run it from this checkout, with the Python of a checkout of the release:

    RELEASE/.venv/bin/python scripts/record_release.py RELEASE

It writes tests/released/. Those files are the promise that was made, so they are never edited.
"""

import doctest
import io
import json
import os
import runpy
import shutil
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

sys.path.insert(0, "tests")

import relgrowth_core
from fences import commands, fences
from interface import interface
from relgrowth.flows import cli
from relgrowth.flows.settings import Settings

Step = dict[str, Any]

TARGET = Path("tests/released").resolve()
WORKSPACE = "relgrowth-demo"
# In this order, since the last page's commands change the workspace.
PAGES = ["README.md", "docs/sql.md", "docs/report.md", "docs/planning.md", "docs/settings.md", "docs/operation.md"]
PRINT_ROWS = ("sql", "fit", "plan", "diff")
# Long before any machine's clock, so that no file seems to be still arriving.
WRITTEN_AT = 1_700_000_000
# The manual shows settings for a file that it does not show, and tells of flags and exit statuses with no example.
OUR_FILES = {
    "engines-1.txt": "Engine\tDays\tEvent\nE1\t140\tReplacement\nE1\t200\tInspection\nE1\t410\tReplacement\n"
    "E1\t600\tEnd\nE2\t310\tReplacement\nE2\t700\tEnd\nE3\t650\tEnd\n",
    "gaps.csv": "time;mode\n1,5;seal\n20,25;pin\n7,5;seal\n61;pin\n",
    "dated.csv": "date\n01/02/2024\n03/02/2024\n02/03/2024\n04/05/2024\n",
    "misspelled.toml": "confidnce = 0.8\n",
}
OUR_COMMANDS = """\
$ relgrowth fit engines-1.txt --settings settings-0.toml
$ relgrowth fit gaps.csv --time-basis between --decimal , --end 120 --confidence 0.8 --bounds fisher --kind growth
$ relgrowth fit dated.csv --date-order dmy --end 2024-06-30 --encoding utf-8
$ relgrowth fit dated.csv
$ relgrowth fit rig.csv --settings misspelled.toml
$ relgrowth sql -w relgrowth-demo "DROP VIEW assessments"
$ relgrowth retract -w relgrowth-demo never-loaded.csv
$ relgrowth run -w relgrowth-demo --as-of yesterday
"""


def call(arguments: list[str]) -> tuple[int, str]:
    """The release's exit status and standard output."""
    sys.argv = ["relgrowth", *arguments]
    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(io.StringIO()):
            cli.main()
    except SystemExit as ended:
        return int(ended.code or 0), printed.getvalue()
    return 0, printed.getvalue()


def make_workspace(release: Path) -> None:
    """The demo, with every log and the suite of input.md and the plan of planning.md, after two runs."""
    workspace = Path(WORKSPACE)
    shutil.copytree(release / "flows/examples", workspace / "inbox")
    settings = (workspace / "inbox/relgrowth.toml").rename(workspace / "relgrowth.toml")
    plan = next(body for _, path, body in fences(release / "docs/planning.md") if path == settings.name)
    settings.write_text(f"{settings.read_text()}\n{plan}")
    for _, path, body in fences(release / "docs/input.md"):
        if path:
            (workspace / path).parent.mkdir(exist_ok=True)
            (workspace / path).write_text(body)
    for path in (workspace / "inbox").iterdir():
        os.utime(path, (WRITTEN_AT, WRITTEN_AT))
    for _ in range(2):
        assert call(["run", "-w", WORKSPACE, "--no-prefect"])[0] == 0


def stored(entry: tarfile.TarInfo) -> tarfile.TarInfo | None:
    """All but the copy of Vega, which would double the size."""
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return None if entry.name.endswith("/vega.js") else entry


def command_step(arguments: list[str]) -> Step:
    """A command, without Prefect, and with its rows as JSON so that they can be compared."""
    if arguments[0] == "run" and "--no-prefect" not in arguments:
        arguments = [*arguments, "--no-prefect"]
    lists_the_views = arguments == ["sql", "-w", WORKSPACE]
    has_rows = arguments[0] in PRINT_ROWS and not lists_the_views
    if has_rows and "--format" not in arguments:
        arguments = [*arguments, "--format", "json"]
    status, printed = call(arguments)
    return {"command": arguments, "status": status} | ({"rows": json.loads(printed)} if has_rows and not status else {})


def file_step(path: str, text: str) -> Step:
    Path(path).write_text(text)
    return {"file": path, "text": text}


def steps_of(page: Path) -> Iterator[Step]:
    """Follow a page. Its settings become files, named by the page and their place on it."""
    for place, (language, path, body) in enumerate(fences(page)):
        if language == "toml" and path in ("", "relgrowth.toml"):
            path = f"{page.stem}-{place}.toml"
            yield file_step(path, body) | {"is_settings": True}
        elif path:
            yield file_step(path, body)
        if language == "python" and path:
            with redirect_stdout(io.StringIO()) as printed:
                runpy.run_path(path, run_name="__main__")
            yield {"script": path, "printed": printed.getvalue()}
        if language == "sql":
            yield command_step(["sql", "-w", WORKSPACE, body])
        yield from (command_step(arguments) for arguments, _ in commands(body))


def library_examples() -> dict[str, str]:
    """The examples in the docstrings of the public names, which the release's own tests ran."""
    found = {}
    for name in relgrowth_core.__all__:
        examples = doctest.DocTestParser().get_examples(getattr(relgrowth_core, name).__doc__ or "")
        prompted = (">>> " + own.source.rstrip().replace("\n", "\n... ") + f"\n{own.want}" for own in examples)
        found[name] = "".join(prompted)
    return {name: text for name, text in found.items() if text}


def write(name: str, value: object) -> None:
    (TARGET / name).write_text(json.dumps(value, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def main() -> None:
    release = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        make_workspace(release)
        with tarfile.open(TARGET / "workspace.tar.xz", "w:xz", preset=9) as archive:
            archive.add(WORKSPACE, filter=stored)
        steps = [command_step(["run", "-w", WORKSPACE])]
        for page in PAGES:
            steps += steps_of(release / page)
        steps += [file_step(path, text) for path, text in OUR_FILES.items()]
        steps += [command_step(arguments) for arguments, _ in commands(OUR_COMMANDS)]
    # One step a line, which keeps the file short.
    lines = (json.dumps(step, ensure_ascii=False) + "\n" for step in steps)
    (TARGET / "steps.jsonl").write_text("".join(lines), encoding="utf-8")
    write("library.json", library_examples())
    statements = interface(cli.app, Settings)
    (TARGET / "interface.txt").write_text("".join(f"{line}\n" for line in sorted(statements)), encoding="utf-8")


if __name__ == "__main__":
    main()
