"""`ccfl build`"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ccfl.part import SELF_CHECK
from ccfl.units import render

from .choice import Choice, choose_part
from .common import AsJson, Assignments, PartName, say, show_json, show_table

if TYPE_CHECKING:
    from ccfl_fpga.build import Bitstream

NO_SELF_CHECK = (
    "warning: this build has no self-check, so one loose wire can drive the lamp far over its "
    "limits."
)


def command(
    part: PartName,
    board: Annotated[
        str, typer.Option("--board", metavar="BOARD", help="icebreaker, icestick or ulx3s.")
    ],
    form: Annotated[str, typer.Option("--form", metavar="FORM", help="desk or inverter.")] = "desk",
    flash: Annotated[bool, typer.Option("--flash", help="Then write it to the board.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: build/PART-BOARD-FORM.")
    ] = None,
    values: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Build a timing-clean bitstream for a board."""
    from ccfl_fpga import flash as flashing
    from ccfl_fpga.boards import BOARDS
    from ccfl_fpga.build import build
    from ccfl_fpga.tools import BuildFailed

    chosen = choose_part(part, values)
    try:
        built = build(chosen.name, board, form, chosen.parameters, out)
        if not as_json:
            say(f"{built.part.upper()} on {built.board}, {built.form} build", "bold")
            if built.pins:
                show_table(("Signal", "Header pin"), built.pins.items())
            if built.form == "inverter" and "heartbeat" not in built.pins:
                say("The header has no pin left for `heartbeat`: give your watchdog `batt_fb`.")
            say(f"Logic cells:       {built.cells} of {built.cells_available}")
            clock = render(built.clock_hz, "Hz")
            say(f"Maximum frequency: {render(built.max_hz, 'Hz')}, for a clock of {clock}")
            say(f"Bitstream:         {built.bitstream}")
        if not built.self_check:
            _warn_of_no_self_check(built, chosen)
        flashed = False
        try:
            flashed = flash and flashing.flash(BOARDS[built.board], Path(built.bitstream), _warn)
        finally:
            if as_json:
                show_json(asdict(built) | {"flashed": flashed})
        if flashed:
            say("Flashed.", stderr=as_json)
    except BuildFailed as error:
        _warn(str(error))
        raise typer.Exit(1) from None


def _warn_of_no_self_check(built: "Bitstream", chosen: Choice) -> None:
    from ccfl_fpga.build import MAKE_ROOM

    wanted = chosen.core().has_self_check
    if built.form == "inverter":
        _warn(NO_SELF_CHECK + f" With it, the design does not fit. {MAKE_ROOM}" * wanted)
    elif wanted and SELF_CHECK.name in chosen.parameters:
        _warn("warning: a desk build has no self-check. For a lamp, use --form inverter.")


def _warn(text: str) -> None:
    say(f"ccfl: {text}", stderr=True)
