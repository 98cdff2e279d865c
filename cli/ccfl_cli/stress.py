"""`ccfl stress`"""

from pathlib import Path
from typing import Annotated

import typer

from ccfl.units import render

from .choice import choose_subject, refuse_to_overwrite
from .common import (
    AsJson,
    Assignments,
    Jobs,
    PartName,
    Scheduler,
    Supply,
    resumable,
    say,
    show_json,
    show_table,
)


def command(
    part: PartName,
    runs: Annotated[int | None, typer.Option(metavar="N", help="In all. Default: 1200.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the search.")] = 1,
    supply: Supply = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: out/PART-stress.")
    ] = None,
    values: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Search for the highest secondary voltage, and write each kind's worst case as a scenario."""
    from ccfl_sim.stress import summary
    from ccfl_sim.stress.search import DEFAULT_RUNS, Search, with_journal
    from ccfl_sim.sweep.workers import Workers

    subject, stem = choose_subject(part, values, supply)
    search = Search(subject, DEFAULT_RUNS if runs is None else runs, seed)
    folder = out or Path("out", f"{stem}-stress")
    refuse_to_overwrite(part, summary.scenario_paths(folder).values())
    if not as_json:
        say(f"{subject.part.name.upper()}: {search.total} runs {subject.span}", "bold")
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
