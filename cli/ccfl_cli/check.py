"""`ccfl check`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from .choice import choose_part
from .common import AsJson, Assignments, PartName, progress, say, show_json, show_table


def command(
    part: PartName,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the table as a page.")
    ] = None,
    values: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Measure a part, on its pins, against its datasheet."""
    from ccfl_sim.conformance import report, rows
    from ccfl_sim.files import replacing
    from ccfl_sim.rig.rig import configure
    from ccfl_sim.sheets import sheet_of

    chosen = choose_part(part, values)
    core, _ = configure(chosen.name, chosen.values)
    # The rows that need a lit lamp are measured at 12 V, unless the circuit is for another supply.
    supplies = chosen.scenario.levels("vbatt") if chosen.scenario else [rows.SUPPLY]
    working = [volts for volts in supplies if volts > core.volts("uvlo")] or [rows.SUPPLY]
    supply = min(max(rows.SUPPLY, min(working)), max(working))
    outcomes = []
    with progress("Measuring", len(sheet_of(type(core)).rows)) as advance:
        for outcome in rows.check(chosen.name, chosen.values, supply):
            outcomes.append(outcome)
            advance(len(outcomes))

    passed = report.passed(outcomes)
    if as_json:
        listed = [asdict(outcome) for outcome in outcomes]
        show_json({"part": core.name, "values": core.values, "passed": passed, "rows": listed})
    else:
        say(f"{core.name.upper()}: {report.conditions(core)}", "bold")
        show_table(rows.HEADER, (outcome.cells() for outcome in outcomes))
        for outcome in outcomes:
            if outcome.note:
                say(f"{outcome.verdict}: {outcome.name}. {outcome.note}")
        say(report.summary(outcomes), "bold green" if passed else "bold red")
    if html:
        with replacing(html) as file:
            file.write(report.html(core, outcomes))
    raise typer.Exit(0 if passed else 1)
