"""`ccfl design`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ccfl.parts import find_part
from ccfl.units import render

from .choice import choose_part
from .common import (
    AsJson,
    Assignments,
    Jobs,
    PartName,
    Scheduler,
    assignments,
    progress,
    say,
    show_json,
    show_table,
)


def _option(flag: str, metavar: str, doc: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=doc)


def command(
    part: PartName,
    lamp_volts: Annotated[str, _option("--lamp-volts", "V", "While it runs, RMS.")],
    lamp_amps: Annotated[str, _option("--lamp-amps", "A", "RMS, such as 6mA.")],
    strike_volts: Annotated[str, _option("--strike-volts", "V", "Cold and old, RMS.")],
    supply: Annotated[str, _option("--supply", "LOW:HIGH", "Such as 8:20.")],
    limit_volts: Annotated[
        str | None, _option("--limit-volts", "V", "The most for the secondary, RMS.")
    ] = None,
    switching: Annotated[
        str | None, _option("--switching", "LOW:HIGH", "The transformer's frequency range.")
    ] = None,
    dpwm: Annotated[str | None, _option("--dpwm", "HZ", "The dimming rate.")] = None,
    fault_delay: Annotated[
        str | None, _option("--fault-delay", "S", "Until an open lamp latches.")
    ] = None,
    crest_factor: Annotated[
        str | None, _option("--crest-factor", "N", "The most for the lamp current. Default: 1.56.")
    ] = None,
    tolerance: Annotated[
        list[str] | None, _option("--tolerance", "NAME=±10%", "To centre the design for.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write the scenario.")
    ] = None,
    values: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Choose the components for a lamp and a supply, and check them in closed loop."""
    from ccfl_sim.design import designer
    from ccfl_sim.design.draft import Unmet
    from ccfl_sim.design.needs import read_needs
    from ccfl_sim.design.writer import scenario_text
    from ccfl_sim.files import replacing
    from ccfl_sim.report.run import summary
    from ccfl_sim.stress.search import in_this_process
    from ccfl_sim.stress.summary import worsts_of
    from ccfl_sim.sweep.workers import Workers

    chosen = choose_part(part, values)
    kind = find_part(chosen.name)
    tolerances = chosen.scenario.tolerances if chosen.scenario else {}
    tolerances = tolerances | assignments(tolerance, "--tolerance")
    wishes: dict[str, Any] = {
        "limit": limit_volts,
        "dpwm": dpwm,
        "fault_delay": fault_delay,
        "switching": switching,
        "crest_factor": crest_factor,
        "tolerances": tolerances,
    }
    needs = read_needs(kind, lamp_volts, lamp_amps, strike_volts, supply, **wishes)
    inherited = {n: v for n, v in chosen.values.items() if n not in designer.FROM_THE_LAMP}
    # Workers take longer to start than a plain design's search takes to play.
    has_workers = needs.tolerances or jobs or scheduler
    play = Workers(jobs, scheduler).play if has_workers else in_this_process
    try:
        with progress("Checking in closed loop", designer.rounds_for(needs)) as advance:
            found = designer.design(kind, needs, inherited | chosen.typed, advance, play)
    except Unmet as unmet:
        if as_json:
            show_json({"part": kind.name, "passed": False, "reason": str(unmet)})
        say(f"ccfl: no design: {unmet}", stderr=True)
        raise typer.Exit(1) from None

    entries, worsts = found.draft.entries, worsts_of(found.search)
    warnings = [*found.draft.all_warnings(), *(w.complaint for w in worsts if not w.passed)]
    if digital := [name for name in tolerances if name not in needs.tolerances]:
        warnings.append(f"No tolerance was used for {', '.join(digital)}: the core is digital.")
    if output:
        with replacing(output) as file:
            file.write(scenario_text(found.draft, warnings=warnings))
    if as_json:
        notes = {
            "reasons": {name: entry.reason for name, entry in entries.items()},
            "stresses": {name: entry.stress for name, entry in entries.items() if entry.stress},
            "warnings": warnings,
            "peak_volts": {w.name: w.peak for w in worsts if w.unit == "V"},
            "tolerances": dict(needs.tolerances),
            "swept": found.swept,
            "scenario": output and str(output),
        }
        show_json({"part": kind.name, "passed": True, "values": found.values} | notes)
        return
    say(found.results.title, "bold")
    rows = ((name, entry.text, entry.stress, entry.reason) for name, entry in entries.items())
    show_table(("Name", "Value", "Stress", "Why"), rows)
    for name, wave in found.draft.settings.items():
        say(f"DPWM needs a clock of {wave['frequency']} on {name}.")
    for step in found.results.steps:
        if measured := [f"{v.name} {v.measured}" for v in step.expectations if v.value]:
            say(f"{step.note}: {', '.join(measured)}")
    peaks = ", ".join(f"{w.name} {render(w.peak, w.unit, 3)}" for w in worsts)
    say(f"The highest peaks in a search of {found.search.total} runs: {peaks}")
    if found.swept:
        say(f"All {found.swept} runs of a sweep over its tolerances passed.")
    for doubt in warnings:
        say(f"Look again: {doubt}", "yellow")
    say(f"{summary(found.results)}, with {found.draft.realism} parts.", "bold green")
    say("That is a model: nothing here has run on a board or a lamp.")
    say(f"Scenario: {output}" if output else "To keep it as a scenario, add -o FILE.")
