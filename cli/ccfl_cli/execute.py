"""`ccfl exec`"""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ccfl import InputError

from .choice import choose_part
from .common import AsJson, Assignments, assignments, say, show_json
from .sim import show_step


def command(
    program: Annotated[list[str], typer.Argument(metavar="-- COMMAND...")],
    part: Annotated[
        str | None, typer.Option("--part", metavar="PART", help="max8759a, max1895 or max1739.")
    ] = None,
    bus: Annotated[int, typer.Option(metavar="N", help="The chip is on /dev/i2c-N.")] = 99,
    scenario: Annotated[
        str | None, typer.Option(metavar="FILE", help="Play its steps while the command runs.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a report and a waveform file here.")
    ] = None,
    values: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Run an unmodified Linux program with a simulated chip on its I2C bus."""
    from ccfl_sim.hosts.i2cdev import host
    from ccfl_sim.report import run as report
    from ccfl_sim.rig.rig import configure
    from ccfl_sim.scenario import file
    from ccfl_sim.scenario.player import Player
    from ccfl_sim.scenario.steps import Scenario
    from ccfl_sim.scenario.timeline import Timeline

    host.check_bus(bus)
    chosen = choose_part(part, values) if part else None
    if scenario:
        loaded = file.load(file.locate(scenario), chosen.values if chosen else assignments(values))
        if chosen and chosen.name != loaded.part.name:
            raise InputError(f"{scenario} is for the {loaded.part.name}, not the {chosen.name}")
    elif chosen:
        loaded = Scenario(" ".join(program)[:200], *configure(chosen.name, chosen.values))
    else:
        raise InputError("name the chip with --part, such as --part max8759a")
    if loaded.part.registers is None:
        raise InputError(f"the {loaded.part.name} has no SMBus")

    player = Player(loaded)
    results = player.results
    with report.recording(player, out) if out else nullcontext():
        timeline = Timeline(
            player,
            lambda step: None if step.passed else show_step(len(results.steps), step, stderr=True),
        )
        status, behind = host.run(program, bus, results.part, player.bus, timeline.advance)
        if out or scenario or as_json:
            timeline.advance(behind)
    unchecked = sum(len(step.expectations) for step in loaded.steps[len(results.steps) :])
    if unchecked:
        say(f"ccfl: the command ended before {unchecked} of the expectations were due", stderr=True)
    if as_json:
        show_json(player.finish().as_json() | {"exit_status": status})
    elif out:
        say(f"Report: {out / report.REPORT}", stderr=True)
    raise typer.Exit(status or int(not results.passed or bool(unchecked)))
