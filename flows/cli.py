"""The command line. Each command imports its work only when it runs, so that the quick ones stay quick."""

import atexit
import datetime as dt
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, NoReturn

import typer

from relgrowth.contracts.errors import NOTHING_PUBLISHED, RelgrowthError, UsageError
from relgrowth.flows.commands.plan_cli import app as plan_app
from relgrowth.flows.commands.printing import Format
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.flows.workspace.processes import collect_garbage_seldom, reuse_memory
from relgrowth.flows.workspace.progress import tell

app = typer.Typer(
    help="Reliability growth from test-rig and field failure logs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(plan_app, name="plan")

Folder = Annotated[Path, typer.Option("--workspace", "-w", metavar="DIR", help="The workspace.")]
Style = Annotated[Format, typer.Option("--format", help="How to print the rows.")]
WithPrefect = Annotated[
    bool, typer.Option("--prefect/--no-prefect", help="Run as a Prefect flow, or run the same stages without Prefect.")
]
Wait = Annotated[float, typer.Option(min=0, metavar="SECONDS", help="How long to wait for another run to finish.")]
Dask = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Share the work out on this Dask scheduler; `local` starts a cluster."),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        from relgrowth.flows.workspace.build import build_id

        print(f"relgrowth {build_id()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("relgrowth-demo"), prefect: WithPrefect = True
) -> None:
    """Make a workspace from the bundled examples, and run it."""
    from relgrowth.flows.commands.demo import make_demo
    from relgrowth.flows.commands.run import run_workspace

    raise typer.Exit(run_workspace(make_demo(folder), use_prefect=prefect))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make the workspace in.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Logs, with any tables of usage, units or modes.")
    ] = None,
) -> None:
    """Make a workspace from your files. It shows how they were read, and asks where that is in doubt."""
    from relgrowth.flows.commands.init import init_workspace

    init_workspace(folder, files or [])


@app.command()
def run(
    workspace: Folder = Path(),
    prefect: WithPrefect = True,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="Observation ends with this day, and later records wait.")
    ] = None,
    dask: Dask = None,
    wait: Wait = 600,
) -> None:
    """Ingest, validate, assess and publish."""
    from relgrowth.flows.commands.run import run_workspace

    try:
        day = dt.date.fromisoformat(as_of) if as_of else None
    except ValueError:
        raise UsageError(f"--as-of takes a date such as 2024-01-31, not {as_of!r}") from None
    raise typer.Exit(run_workspace(Workspace.at(workspace), day, prefect, dask, wait))


@app.command()
def sql(
    query: Annotated[str | None, typer.Argument(help="Leave it out to list the views and their columns.")] = None,
    workspace: Folder = Path(),
    style: Style = Format.TABLE,
    timeout: Annotated[
        float, typer.Option(min=0.01, max=1e6, metavar="SECONDS", help="Stop the query after this long.")
    ] = 60,
    memory: Annotated[str, typer.Option(metavar="SIZE", help="The most memory that the query may use.")] = "2GB",
) -> None:
    """Run a read-only query on the published results."""
    from relgrowth.flows.commands import results

    results.query(Workspace.at(workspace), query, style, timeout, memory)


@app.command()
def fit(
    file: Path,
    end: Annotated[str | None, typer.Option(metavar="T", help="End of observation: a time or a date.")] = None,
    style: Style = Format.TABLE,
    confidence: Annotated[float | None, typer.Option(help="Two-sided level of the bounds; 0.9 by default.")] = None,
    bounds: Annotated[str | None, typer.Option(help="auto (exact where possible) or fisher.")] = None,
    estimate: Annotated[str | None, typer.Option(help="auto (averaged), curve, segments or constant.")] = None,
    kind: Annotated[str | None, typer.Option(help="growth or fleet.")] = None,
    time_basis: Annotated[
        str | None, typer.Option(help="cumulative, age, between, counter, interval_end or interval_length.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, where the file leaves it in doubt.")] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy, mdy or ymd, where the file leaves it in doubt.")] = None,
    encoding: Annotated[
        str | None, typer.Option(help="Such as cp949, where it is not UTF-8, UTF-16 or Windows-1252.")
    ] = None,
    settings: Annotated[Path | None, typer.Option(metavar="FILE", help="A relgrowth.toml, for anything else.")] = None,
) -> None:
    """Assess one file with no workspace. A bad row stops it."""
    from relgrowth.flows.commands.fit import fit_file

    moment: float | str | None = end
    with suppress(ValueError):
        moment = float(end or "")
    flags = {
        "confidence": confidence,
        "bounds": bounds,
        "estimate": estimate,
        "kind": kind,
        "time_basis": time_basis,
        "decimal": decimal,
        "end": moment,
        "date_order": date_order,
        "encoding": encoding,
    }
    raise typer.Exit(fit_file(file, settings, flags, style))


@app.command()
def diff(
    first: Annotated[int | None, typer.Argument(metavar="[RUN]", help="By default the run before the latest.")] = None,
    last: Annotated[int | None, typer.Argument(metavar="[RUN]", help="By default the latest.")] = None,
    workspace: Folder = Path(),
    style: Style = Format.TABLE,
) -> None:
    """Say what moved between two runs, and why."""
    from relgrowth.flows.commands import results

    results.diff(Workspace.at(workspace), first, last, style)


@app.command()
def backtest(
    programs: Annotated[list[str] | None, typer.Argument(metavar="[PROGRAM]...", help="By default all.")] = None,
    workspace: Folder = Path(),
    style: Style = Format.TABLE,
    wait: Wait = 600,
) -> None:
    """Replay the logs from their past alone, and show how their forecasts held."""
    from relgrowth.flows.commands import backtest as command

    command.backtest(Workspace.at(workspace), programs or [], style, wait)


@app.command()
def retract(
    file: str,
    workspace: Folder = Path(),
    old_version: Annotated[
        bool, typer.Option("--old-version", help="Only the version in force, to let a refused newer one in.")
    ] = False,
    wait: Wait = 600,
) -> None:
    """Take a loaded file's rows out of later runs."""
    from relgrowth.flows.commands import retract as command

    command.retract(Workspace.at(workspace), file, old_version, wait)


@app.command()
def ack(
    alert_id: Annotated[str | None, typer.Argument(help="Leave it out to list the alerts that stand.")] = None,
    workspace: Folder = Path(),
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="What is being done about it.")] = None,
    wait: Wait = 600,
) -> None:
    """Record that an alert has been seen, and quiet it until it gets worse or returns."""
    from relgrowth.flows.commands.ack import acknowledge

    acknowledge(Workspace.at(workspace), alert_id, note, wait)


@app.command()
def export(
    program: str,
    workspace: Folder = Path(),
    kind: Annotated[
        Literal["html", "pdf", "svg", "png"] | None,
        typer.Option("--format", help="The page as one file (the default), a one-page PDF, or each chart."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The HTML or PDF file, or the folder for the pictures.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a file even if it is not an unchanged earlier export.")
    ] = False,
    wait: Wait = 600,
) -> None:
    """Write one program's page as a single file, a one-page PDF for a review board, or its charts."""
    from relgrowth.flows.commands import export as command

    command.export(Workspace.at(workspace), program, output, kind, overwrite, wait)


@app.command()
def recover(
    file: Annotated[str | None, typer.Argument(help="Leave it out to list the versions of every file.")] = None,
    workspace: Folder = Path(),
    version: Annotated[int | None, typer.Option(metavar="ID", help="By default the file's newest.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A new file, or a folder; by default the current one.")
    ] = None,
    only_list: Annotated[bool, typer.Option("--list", help="List the versions, and write nothing.")] = False,
    style: Style = Format.TABLE,
    wait: Wait = 600,
) -> None:
    """Get a stored version of a file back, even one that was replaced, renamed or retracted."""
    from relgrowth.flows.commands import recover as command

    if only_list or (file is None and version is None):
        command.list_versions(Workspace.at(workspace), file, style, wait)
    else:
        command.recover(Workspace.at(workspace), file, version, output, wait)


@app.command()
def serve(
    workspace: Folder = Path(),
    cron: Annotated[str, typer.Option(help="When to run.")] = "0 2 * * *",
    timezone: Annotated[str, typer.Option(help="The zone of the schedule, such as Europe/Berlin.")] = "UTC",
    port: Annotated[int, typer.Option(min=1, max=65535, help="For Prefect's server and UI, on loopback.")] = 4200,
    reports_port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="For the reports; by default the next port, or any free one.")
    ] = None,
    dask: Dask = None,
) -> None:
    """Run on a schedule, with Prefect's server and UI, and serve the reports."""
    from relgrowth.flows.commands import serve as command

    command.serve(Workspace.at(workspace), cron, timezone, port, reports_port, dask)


def run_command(arguments: Sequence[str] | None = None) -> NoReturn:
    """Carry out one command line, by default this process's own, and raise SystemExit with its status."""
    try:
        app(arguments, prog_name="relgrowth")
    except RelgrowthError as error:
        tell(f"Error: {error}")
        sys.exit(error.exit_status)
    except OSError as error:
        tell(f"Error: {error.filename or 'a file'}: {error.strerror or error}")
        sys.exit(NOTHING_PUBLISHED)
    except Exception as error:
        if os.environ.get("RELGROWTH_DEBUG"):
            raise
        tell(f"Error: relgrowth itself failed ({type(error).__name__}: {error}). RELGROWTH_DEBUG=1 shows where.")
        sys.exit(NOTHING_PUBLISHED)
    sys.exit(0)


def main() -> None:
    """The `relgrowth` program."""
    collect_garbage_seldom()
    reuse_memory()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")
    # What is alive at the end need not be searched for garbage on the way out.
    atexit.register(gc.freeze)
    run_command()
