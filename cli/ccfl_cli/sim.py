"""`ccfl sim`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ccfl import InputError
from ccfl.errors import shown, within
from ccfl.parameters import Parameter
from ccfl.units import parse, render

from .common import AsJson, Assignments, ScenarioName, assignments, progress, say, show_json

if TYPE_CHECKING:
    from ccfl_sim.scenario.player import Player
    from ccfl_sim.scenario.results import StepResult
    from ccfl_sim.scenario.steps import Scenario

WINDOW_LIMIT = 1.0
NETLIST_SUFFIXES = (".cir", ".net", ".sp", ".spice", ".ckt")
LONG_IN_SPICE = 0.05
CELSIUS = Parameter("--temperature", "", 25.0, -55.0, 150.0, "", "what device models are made for")


def command(
    scenario: ScenarioName,
    netlist: Annotated[
        Path | None, typer.Argument(metavar="[FILE.cir]", help="For --spice. Default: ours.")
    ] = None,
    spice: Annotated[
        bool, typer.Option("--spice", help="Use ngspice as the circuit, on a netlist.")
    ] = False,
    temperature: Annotated[
        str | None,
        typer.Option(metavar="CELSIUS", help="For --spice. Default: the netlist's, or 25."),
    ] = None,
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

    if not spice and (netlist or temperature):
        raise InputError(f"{netlist or '--temperature'} needs --spice")
    if Path(scenario).suffix.lower() in NETLIST_SUFFIXES:  # --spice FILE came first.
        if not netlist:
            raise InputError(f"{scenario} is a netlist; give it as `SCENARIO --spice {scenario}`")
        scenario, netlist = str(netlist), Path(scenario)
    path = file.locate(scenario)
    loaded = file.load(path, assignments(values))
    span = _window(window, loaded.seconds) if window else None
    folder = out or Path("out", path.stem)
    if not as_json:
        say(f"{loaded.title} ({loaded.part.name}, {render(loaded.seconds, 's')})", "bold")
    player = _in_spice(loaded, netlist, temperature) if spice else Player(loaded)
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
        for finding in results.found:
            say(f"Finding: {finding}", "yellow" if finding.cleared is None else "dim")
        say(f"{report.summary(results)}.", "bold green" if results.passed else "bold red")
        say(f"Report:   {files['report']}\nWaveform: {files['waveform']}")
    raise typer.Exit(0 if results.passed else 1)


def _in_spice(scenario: "Scenario", netlist: Path | None, temperature: str | None) -> "Player":
    from ccfl_fpga.front_end import netlist_of
    from ccfl_sim.scenario.in_spice import SpicePlayer

    celsius = None if temperature is None else CELSIUS.parse(temperature.rstrip("°Cc "))
    player = SpicePlayer(scenario, netlist or netlist_of(scenario.part.name), celsius)
    if scenario.seconds > LONG_IN_SPICE:
        length = render(scenario.seconds, "s")
        say(f"ngspice takes seconds for each millisecond, and this is {length}.", "yellow", True)
    return player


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
