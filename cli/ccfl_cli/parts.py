"""`ccfl parts`"""

from typing import Annotated

import typer

from ccfl import InputError
from ccfl.parts import all_parts

from .choice import choose_part
from .common import AsJson, Assignments, say, show_json, show_table


def command(
    part: Annotated[str | None, typer.Argument(metavar="[PART]")] = None,
    values: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """List the parts, or one part's parameters, settings, pins and registers."""
    from ccfl_sim.report.describe import describe, tables
    from ccfl_sim.rig.rig import configure

    if part is None:
        if values:
            raise InputError("--set needs a part to apply to")
        parts = all_parts().items()
        if as_json:
            show_json([{"name": name, "summary": kind.summary} for name, kind in parts])
        else:
            show_table(("Part", "What it is"), ((n, kind.summary) for n, kind in parts))
        return
    chosen = choose_part(part, values)
    core, circuit = configure(chosen.name, chosen.values)
    if as_json:
        show_json(describe(core, circuit))
        return
    say(f"{core.name.upper()}: {core.summary}", "bold")
    say(f"It declares {', '.join(feature.name for feature in core.features)}.")
    for header, rows in tables(core, circuit).values():
        show_table(header, rows)
