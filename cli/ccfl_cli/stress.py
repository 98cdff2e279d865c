"""`ccfl stress`"""

from pathlib import Path
from typing import Annotated

import typer

from ccfl import InputError
from ccfl.parts import find_part
from ccfl.units import render

from .choice import choose_part
from .common import (
    AsJson,
    Assignments,
    Jobs,
    PartName,
    Scheduler,
    resumable,
    say,
    show_json,
    show_table,
)


def command(
    part: PartName,
    runs: Annotated[int | None, typer.Option(metavar="N", help="In all. Default: 1200.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the search.")] = 1,
    supply: Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH", help="Default: the scenario's, or the typical circuit's."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: out/PART-stress.")
    ] = None,
    values: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Search for the highest secondary voltage, and write each kind's worst case as a scenario."""
    from ccfl_sim.design.needs import read_supply
    from ccfl_sim.stress import summary
    from ccfl_sim.stress.search import DEFAULT_RUNS, Search, with_journal
    from ccfl_sim.stress.subject import subject_of
    from ccfl_sim.sweep.workers import Workers

    chosen = choose_part(part, values)
    span = None if supply is None else read_supply(find_part(chosen.name), supply)
    subject = subject_of(chosen.name, chosen.typed, chosen.scenario, span)
    search = Search(subject, DEFAULT_RUNS if runs is None else runs, seed)
    folder = out or Path("out", f"{Path(part).stem if chosen.scenario else chosen.name}-stress")
    if Path(part).resolve() in (path.resolve() for path in summary.scenario_paths(folder).values()):
        raise InputError(f"a worst case would be written over {part}: choose another --out")
    if not as_json:
        supplies = " to ".join(dict.fromkeys(render(end, "V") for end in subject.supply))
        presets = " and ".join(subject.circuits)
        say(
            f"{chosen.name.upper()}: {search.total} runs at {supplies}, with {presets} parts",
            "bold",
        )
    with resumable("Searching", search.total) as advance:
        search.run(with_journal(folder, Workers(jobs, scheduler)), advance)

    found = summary.Summary(search, folder)
    found.write_scenarios()
    if as_json:
        show_json(found.as_json())
    else:
        show_table(summary.HEADER, found.rows())
        limits = render(subject.limit_volts, "V"), render(subject.limit_amps, "A")
        say("The limits are {} peak on the secondary, and {} in the primary.".format(*limits))
        for warning in summary.warnings(search):
            say(warning, "yellow")
        if search.passed and not search.ever_lit:
            say("No bound was missed, but the lamp never ran, so this shows little.", "bold yellow")
        elif search.passed:
            say("Every bound held in this model. A search can miss a worse case.", "bold green")
        else:
            say("A bound was missed. `ccfl sim SCENARIO` plays that run again.", "bold red")
    raise typer.Exit(0 if search.passed else 1)
