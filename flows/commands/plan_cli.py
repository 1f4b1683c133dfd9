"""The options of the `relgrowth plan` calculators."""

from pathlib import Path
from typing import Annotated

import typer

from relgrowth.flows.commands.printing import Format

app = typer.Typer(
    help="Planning calculators. Each prints a table, and with --chart draws it.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Style = Annotated[Format, typer.Option("--format", help="How to print the result.")]
Chart = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw it, as .svg or .png.")]
Goal = Annotated[float, typer.Option("--goal-mtbf", "--goal", help="The MTBF to reach.")]
PhaseEnds = Annotated[str, typer.Option(metavar="T,T,...", help="Cumulative test time at the end of each phase.")]
FixDelays = Annotated[
    str, typer.Option(metavar="T,T,...", help="For each phase, the test time that a fix takes to go in.")
]
Effectiveness = Annotated[float, typer.Option(help="The mean share of a mode's failure rate that its fix removes.")]
Strategy = Annotated[float, typer.Option(help="The share of the initial failure rate that fixes will address.")]
InitialMtbf = Annotated[float | None, typer.Option(help="The average MTBF up to the initial time.")]
InitialTime = Annotated[float | None, typer.Option(help="When growth begins.")]
TestTime = Annotated[float | None, typer.Option(help="The length of the whole test.")]
Requirement = Annotated[float | None, typer.Option(help="Also give the chance of demonstrating this MTBF.")]
Confidence = Annotated[float, typer.Option(help="One-sided confidence of the demonstration.")]
Units = Annotated[int | None, typer.Option(min=1, help="Also give the calendar time with this many units on test.")]
Efficiency = Annotated[
    float, typer.Option(min=0.001, max=1, help="The share of calendar hours that count as test time.")
]


@app.command("crow-extended")
def crow_extended(
    goal_mtbf: Goal,
    design_margin: Annotated[float, typer.Option(help="The growth potential over the goal.")],
    discovery_beta: Annotated[float, typer.Option(help="How fast the finding of new modes slows; between 0 and 1.")],
    effectiveness: Effectiveness = 0.7,
    management_strategy: Strategy = 0.95,
    phase_ends: PhaseEnds = "",
    fix_delays: FixDelays = "",
    units: Units = None,
    efficiency: Efficiency = 0.5,
    style: Style = Format.TABLE,
    chart: Chart = None,
) -> None:
    """Crow Extended: nominal and actual curves, phase targets and both times to the goal."""
    _curve("crow_extended", locals())


@app.command()
def idealized(
    goal_mtbf: Annotated[
        float | None, typer.Option("--goal-mtbf", "--goal", help="The MTBF at the end of the test.")
    ] = None,
    initial_mtbf: InitialMtbf = None,
    initial_time: InitialTime = None,
    growth_rate: Annotated[float | None, typer.Option(help="The slope on log-log axes.")] = None,
    test_time: TestTime = None,
    phase_ends: PhaseEnds = "",
    requirement: Requirement = None,
    confidence: Confidence = 0.8,
    units: Units = None,
    efficiency: Efficiency = 0.5,
    style: Style = Format.TABLE,
    chart: Chart = None,
) -> None:
    """The MIL-HDBK-189 curve. Give four of its five quantities, and it finds the fifth."""
    _curve("idealized", locals())


@app.command()
def pm2(
    goal_mtbf: Goal,
    initial_mtbf: Annotated[float, typer.Option(help="The MTBF at the start.")],
    test_time: TestTime = None,
    effectiveness: Effectiveness = 0.7,
    management_strategy: Strategy = 0.95,
    phase_ends: PhaseEnds = "",
    fix_delays: FixDelays = "",
    units: Units = None,
    efficiency: Efficiency = 0.5,
    style: Style = Format.TABLE,
    chart: Chart = None,
) -> None:
    """PM2-Continuous, from MIL-HDBK-189C."""
    _curve("pm2", locals())


@app.command()
def duane(
    goal_mtbf: Goal,
    growth_rate: Annotated[float, typer.Option(help="The slope on log-log axes.")],
    predicted_mtbf: Annotated[
        float | None, typer.Option(help="The design's predicted MTBF; by default the goal.")
    ] = None,
    start_share: Annotated[float, typer.Option(help="The starting MTBF as a share of the predicted one.")] = 0.1,
    initial_mtbf: InitialMtbf = None,
    initial_time: InitialTime = None,
    requirement: Requirement = None,
    confidence: Confidence = 0.8,
    units: Units = None,
    efficiency: Efficiency = 0.5,
    style: Style = Format.TABLE,
    chart: Chart = None,
) -> None:
    """Test time by Duane's line, with the defaults of RADC-TR-84-20."""
    _curve("duane", locals())


def _curve(model: str, options: dict[str, object]) -> None:
    from relgrowth.flows.commands import plan

    plan.curve(model, options)


@app.command("duane-table")
def duane_table(
    predicted_mtbf: Annotated[float, typer.Option(help="The predicted MTBF, which is also the goal.")],
    style: Style = Format.TABLE,
    chart: Chart = None,
) -> None:
    """Test times for each growth rate and starting point, as in Appendix A of RADC-TR-84-20."""
    from relgrowth.flows.commands import plan

    plan.duane_table(predicted_mtbf, style, chart)


@app.command("duane-points")
def duane_points(
    goal_mtbf: Goal,
    times: Annotated[str, typer.Option(metavar="T,T,...", help="Cumulative test times so far.")],
    mtbfs: Annotated[str, typer.Option(metavar="M,M,...", help="The cumulative MTBF at each.")],
    style: Style = Format.TABLE,
    chart: Chart = None,
) -> None:
    """Test time to the goal, by a Duane line through early results."""
    from relgrowth.flows.commands import plan

    plan.duane_points(goal_mtbf, times, mtbfs, style, chart)


@app.command()
def allocate(
    subsystems: Annotated[list[str], typer.Argument(metavar="NAME=MTBF...", help="Each subsystem's required MTBF.")],
    test_time: Annotated[float, typer.Option(help="The test time to share out.")],
    multiples: Annotated[
        float, typer.Option(min=0, help="The fewest multiples of its MTBF worth giving a subsystem.")
    ] = 5,
    style: Style = Format.TABLE,
    chart: Chart = None,
) -> None:
    """Share test time among subsystems."""
    from relgrowth.flows.commands import plan

    plan.allocate(subsystems, test_time, multiples, style, chart)


@app.command()
def demonstrate(
    requirement: Annotated[float, typer.Option(help="The MTBF to demonstrate.")],
    true_mtbf: Annotated[float, typer.Option(help="The MTBF that the product will really have.")],
    test_time: Annotated[float | None, typer.Option(help="For a fixed-length test at a constant rate.")] = None,
    expected_failures: Annotated[
        float | None, typer.Option(help="For a growth test that is expected to have this many.")
    ] = None,
    confidence: Confidence = 0.8,
    style: Style = Format.TABLE,
    chart: Chart = None,
) -> None:
    """The chance that a test demonstrates the requirement."""
    from relgrowth.flows.commands import plan

    plan.demonstrate(requirement, true_mtbf, test_time, expected_failures, confidence, style, chart)


@app.command()
def split(
    test_time: Annotated[float, typer.Option(help="The time for growth and demonstration together.")],
    requirement: Annotated[float, typer.Option(help="The MTBF to demonstrate.")],
    initial_mtbf: Annotated[float, typer.Option(help="The average MTBF up to the initial time.")],
    initial_time: Annotated[float, typer.Option(help="When growth begins.")],
    growth_rate: Annotated[float, typer.Option(help="The slope on log-log axes.")],
    potential_mtbf: Annotated[float | None, typer.Option(help="The MTBF at which growth stops, if any.")] = None,
    growth_times: Annotated[
        str, typer.Option(metavar="T,T,...", help="Also give the splits with so much time for growth.")
    ] = "",
    confidence: Confidence = 0.8,
    style: Style = Format.TABLE,
    chart: Chart = None,
) -> None:
    """Share a fixed test time between growth and demonstration, for the best chance of passing."""
    options = dict(locals())
    from relgrowth.flows.commands import plan_split

    plan_split.split(options)


@app.command()
def parts(
    file: Annotated[Path, typer.Argument(help="A TOML block diagram; see docs/planning.md.")],
    style: Style = Format.TABLE,
    chart: Chart = None,
) -> None:
    """A starting MTBF from a parts list in a block diagram."""
    from relgrowth.flows.commands import plan

    plan.parts(file, style, chart)
