"""The manual's examples are run, and its tables are held to the code."""

import re
import runpy
import shlex
import shutil
from contextlib import nullcontext

import pytest
import typer

import relgrowth_core
from fences import fences
from manual import follow
from relgrowth.contracts.columns import COLUMNS
from relgrowth.flows.cli import app
from relgrowth.flows.settings.model import Settings
from relgrowth.flows.settings.plans import PlanSettings
from relgrowth.flows.settings.programs import ProgramSettings
from relgrowth.flows.settings.sources import Source
from shortcuts import no_report
from support import ROOT, Bench

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND_LINE = typer.main.get_command(app)
# Writing the report is slow, so only these pages' runs do: one has every shape, and one sends you to read it.
WITH_REPORTS = ("input.md", "tutorial.md")
# Fences that hold data, that `follow` runs whole, or that are the docstrings' own examples and are run from there.
NO_COMMANDS = ("csv", "json", "toml", "sql", "pycon")
# The lines of the manual that `follow` does not run, each by its start, with what runs it or why nothing can.
NOT_FOLLOWED = {
    "python3 scripts/install.py": "it downloads packages. .ci/run runs it, and test_install.py holds its choices",
    ".venv/bin/relgrowth demo": "it starts Prefect, as scripts/check_wheel.sh does with this command",
    ".venv/bin/python -m pytest": "it runs these tests",
    "py -3 scripts": "it needs Windows",
    ".venv\\Scripts\\": "it needs Windows",
    "relgrowth serve": "it never ends. test_orchestration.py serves a workspace",
    "0 2 * * *": "it needs cron",
    "ExecStart=": "it needs systemd",
}
# The same for whole fences of Python that name no file, by their page.
PYTHON_NOT_FOLLOWED = {
    "architecture.md": "these are parts of modules that do not exist, so they are only compiled",
    "scheduling.md": "it needs a server, so test_orchestration.py runs it",
}


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def prose_of(page):
    return re.sub(r"(?ms)^ *```.*?^ *```$", "", page.read_text(encoding="utf-8"))


def command_lines(page):
    """Each line of the page's fences that is a command, and whether `follow` runs it."""
    for language, _, body in fences(page):
        for line in filter(None, body.splitlines()):
            if language == "console":
                if line.startswith("$"):
                    yield line.removeprefix("$ "), line.startswith("$ relgrowth ")
            elif language in ("", "ini", "text"):
                # A diagram, or another program's settings, which may call ours.
                if re.search(r"\brelgrowth [a-z]", line):
                    yield line, False
            elif language not in (*NO_COMMANDS, "python"):
                yield line, False


# The README's run needs Prefect, so its examples are among the tests of orchestration.
@pytest.mark.parametrize("page", [page for page in PAGES[1:] if fences(page)], ids=lambda page: page.name)
def test_the_examples_run(page, demo, tmp_path):
    if any("relgrowth-demo" in body for _, _, body in fences(page)):
        shutil.copytree(demo.root, tmp_path / "relgrowth-demo")
    with nullcontext() if page.name in WITH_REPORTS else no_report():
        follow(page, tmp_path, demo.workspace.results)
    if page.name == "input.md":
        programs = Bench(tmp_path).programs()
        assert (len(programs), {(row["status"], row["quarantined"]) for row in programs.values()}) == (9, {("ok", 0)})


def test_each_command_is_run_or_has_a_reason_not_to_be():
    left = [line for page in PAGES for line, is_followed in command_lines(page) if not is_followed]
    assert [line for line in left if not line.startswith(tuple(NOT_FOLLOWED))] == []
    assert [start for start in NOT_FOLLOWED if not any(line.startswith(start) for line in left)] == []

    scripts = [(page.name, body) for page in PAGES for *kind, body in fences(page) if kind == ["python", ""]]
    assert {name for name, _ in scripts} == set(PYTHON_NOT_FOLLOWED)
    for name, body in scripts:
        compile(body, name, "exec")


def unknown_words(arguments, command):
    """The subcommands and flags among the arguments that the command line does not have."""
    while arguments and hasattr(command, "commands") and re.fullmatch(r"[a-z][a-z-]*", arguments[0]):
        name, *arguments = arguments
        if name not in command.commands:
            return [name]
        command = command.commands[name]
    flags = {"--help", *(flag for own in command.params for flag in (*own.opts, *own.secondary_opts))}
    return [word for word in arguments if re.fullmatch(r"--?[a-z][a-z-]*", word) and word not in flags]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_command_that_is_only_mentioned_exists_with_its_flags(page):
    """These have placeholders, take hours or cannot run here."""
    spans = [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose_of(page))]
    mentions = "\n".join([*spans, *(line for line, is_followed in command_lines(page) if not is_followed)])
    for arguments in re.findall(r"(?m)(?:^|[/\\])relgrowth (.*)", mentions):
        assert unknown_words(shlex.split(arguments), COMMAND_LINE) == [], arguments
    for script in re.findall(r"(?m)^python3? (\S+\.py)", mentions):
        assert (ROOT / script).exists() or (ROOT / "benchmarks" / script).exists(), script
    for target in re.findall(r"(?m)^make (\S+)", mentions):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text(encoding="utf-8")


def numbers_in(text):
    return [float(number.replace(",", "")) for number in re.findall(r"\d+(?:,\d{3})*(?:\.\d+)?", text)]


def test_each_number_that_the_tutorial_explains_is_one_that_its_commands_show():
    """Following the page holds what is shown to what is printed."""
    page = ROOT / "docs/tutorial.md"
    shown = numbers_in("".join(body for language, _, body in fences(page) if language != "csv"))
    as_percent = [round(100 * share) for share in shown if share < 1]
    explained = numbers_in(re.sub(r"(?m)^#.*", "", prose_of(page)))
    assert explained
    assert set(explained) - {*shown, *as_percent} == set()


def test_the_library_reference_is_what_the_docstrings_say():
    made = runpy.run_path(str(ROOT / "scripts/make_library_reference.py"))["reference"]()
    assert text_of("library.md") == made, "run scripts/make_library_reference.py"
    assert set(re.findall(r"(?m)^### (.*)", made)) == {*relgrowth_core.__all__, "relgrowth_flow"}


def test_the_table_of_checks_names_only_files_that_exist():
    table = text_of("methods.md").split("\n## What each method was checked against\n")[1].split("\n## ")[0]
    for path in re.findall(r"`((?:tests|benchmarks)/\S*)`", table):
        assert (ROOT / path).exists(), path


def test_the_readme_lists_every_page():
    linked = set(re.findall(r"\]\(docs/(\S+?\.md)\)", PAGES[0].read_text(encoding="utf-8")))
    assert linked == {page.name for page in PAGES[1:]}


def test_every_column_setting_and_command_is_documented():
    for column in COLUMNS.values():
        assert f"| `{column.name}` | {column.tables.replace(' ', ', ')} | {column.meaning} |" in text_of("input.md")
    wanted = {
        "settings.md": [*Settings.model_fields, *Source.model_fields, *ProgramSettings.model_fields],
        "planning.md": PlanSettings.model_fields,
        "operation.md": [command.callback.__name__ for command in app.registered_commands],
    }
    for page, names in wanted.items():
        assert [name for name in names if not re.search(rf"`{name}\b", text_of(page))] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
