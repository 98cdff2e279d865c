"""`ccfl board`"""

from dataclasses import asdict
from typing import Annotated

import typer

from ccfl import InputError
from ccfl.errors import within
from ccfl.parts import find_part
from ccfl.units import fitted, render

from .common import AsJson, assignments, say, show_json, show_table


def command(
    port: Annotated[str, typer.Argument(help="The board's serial port, such as /dev/ttyUSB1.")],
    writes: Annotated[
        list[str] | None,
        typer.Option("--write", metavar="REGISTER=VALUE", help="By name or number, in order."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Such as lamp=open or lsync=200Hz; or the address."
        ),
    ] = None,
    run: Annotated[
        str, typer.Option("--run", metavar="TIME", help="Then measure DPWM for this long.")
    ] = "50ms",
    as_json: AsJson = False,
) -> None:
    """Talk to a desk build: apply settings and writes, then show its state."""
    from ccfl_fpga import Board
    from ccfl_fpga.link import DURATION
    from ccfl_fpga.protocol import outputs

    with within("--run"):
        seconds = DURATION.parse(run)
    changes = assignments(settings)
    with Board(port) as board:
        part = find_part(board.part)(
            **({"address": changes.pop("address")} if "address" in changes else {})
        )
        pairs = [next(iter(assignments([write], "--write").items())) for write in writes or ()]
        if pairs and not part.registers:
            raise InputError(f"--write: the {part.name} has no SMBus")
        registers = {}
        if part.registers:
            data = [(part.registers.command(name), fitted(name, value, 8)) for name, value in pairs]
        board.set(**changes)
        if part.registers:
            bus, address = board.smbus(), part.values["address"]
            try:
                for register, value in data:
                    bus.write_byte_data(address, register, value)
                registers = {
                    r: bus.read_byte_data(address, r.command) for r in part.registers.registers
                }
            except OSError as error:
                say(f"ccfl: {error.strerror}", stderr=True)
                raise typer.Exit(1) from None
        dimming = board.run(seconds)
        names = outputs(type(part))[1:] if dimming else ["fault"]
        pins = {name: bool(board.pin(name)) for name in names}
        cause = board.cause

    if as_json:
        named = {register.name: value for register, value in registers.items()}
        measured = asdict(dimming) if dimming else {}
        show_json({"part": part.name, **pins, "cause": cause, **measured, "registers": named})
        return
    state = "no fault" if pins.get("enable", True) else "off, with no fault"
    if pins["fault"]:
        state = "a fault is latched" + (f", as `{cause}`: {cause.meaning}" if cause else "")
    say(f"{part.name.upper()}: {state}", "bold")
    if dimming:
        lock = {True: ", locked to LSYNC", False: ", not locked", None: ""}[pins.get("lock")]
        say(f"DPWM: {render(dimming.dpwm_hz, 'Hz')} at {render(dimming.dpwm_duty, '%')}{lock}")
    if registers:
        rows = (
            (r.name, f"0x{value:02X}", " ".join(f"{n}={v}" for n, v in r.decode(value).items()))
            for r, value in registers.items()
        )
        show_table(("Register", "Value", "Fields"), rows)
