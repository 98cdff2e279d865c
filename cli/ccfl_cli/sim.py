"""`ccfl sim`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ccfl import InputError
from ccfl.errors import shown, within
from ccfl.units import parse, render

from .common import AsJson, Assignments, ScenarioName, assignments, progress, say, show_json

if TYPE_CHECKING:
    from ccfl_sim.scenario.results import StepResult

WINDOW_LIMIT = 1.0


def command(
    scenario: ScenarioName,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the files. Default: out/SCENARIO.")
    ] = None,
    window: Annotated[
        str | None,
        typer.Option(metavar="START:END", help="Write every cycle of this time to the waveform."),
    ] = None,
    values: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Play a scenario in closed loop; write a report and a waveform file."""
    from ccfl_sim.report import run as report
    from ccfl_sim.scenario import file
    from ccfl_sim.scenario.player import Player

    path = file.locate(scenario)
    loaded = file.load(path, assignments(values))
    span = _window(window, loaded.seconds) if window else None
    folder = out or Path("out", path.stem)
    if not as_json:
        say(f"{loaded.title} ({loaded.part.name}, {render(loaded.seconds, 's')})", "bold")
    player = Player(loaded)
    with progress("Simulating", loaded.seconds) as advance:
        with report.recording(player, folder, span, advance):
            player.play(
                lambda step: None if as_json else show_step(len(player.results.steps), step)
            )

    results = player.results
    files = {"report": str(folder / report.REPORT), "waveform": str(folder / report.WAVEFORM)}
    if as_json:
        show_json(results.as_json() | files)
    else:
        told = {step.why for step in results.steps}
        for finding in results.findings:
            if finding not in told:
                say(f"Finding: {finding}", "yellow")
        say(f"{report.summary(results)}.", "bold green" if results.passed else "bold red")
        say(f"Report:   {files['report']}\nWaveform: {files['waveform']}")
    raise typer.Exit(0 if results.passed else 1)


def show_step(number: int, step: "StepResult", stderr: bool = False) -> None:
    from ccfl_sim.report.run import measured_cells

    say(f"{number:3} {step.start:7.3f} s  {step.note}", "bold", stderr)
    indent = " " * 15
    if cells := [f"{name} {text}" for name, text in measured_cells(step).items() if text]:
        say(indent + ", ".join(cells), "dim", stderr)
    for v in step.expectations:
        line = f"{'ok  ' if v.held else 'FAIL'} {v.name} = {v.measured}, expected {v.expected}"
        say(indent + line, "green" if v.held else "bold red", stderr)
    if step.why:
        say(indent + step.why, "yellow", stderr)


def _window(text: str, run_seconds: float) -> tuple[float, float]:
    with within("--window"):
        if text.count(":") != 1:
            raise InputError(f"{shown(text)} is not START:END, such as 20ms:21ms")
        start, end = (parse(edge, "s") for edge in text.split(":"))
        if not 0 <= start < end <= start + WINDOW_LIMIT:
            raise InputError(f"the end must follow the start, by at most {WINDOW_LIMIT:g} s")
        if start >= run_seconds:
            raise InputError(f"it starts after the scenario's {render(run_seconds, 's')}")
    return start, end
