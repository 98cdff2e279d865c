"""`ccfl board`"""

from typing import Annotated

import typer

from ccfl import PARTS, InputError
from ccfl.units import fitted

from .common import AsJson, assignments, say, show_json, show_table


def command(
    port: Annotated[str, typer.Argument(help="The board's serial port, such as /dev/ttyUSB1.")],
    writes: Annotated[
        list[str] | None,
        typer.Option("--write", metavar="REGISTER=VALUE", help="By name or number, in order."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Such as lamp=open; or the address."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Talk to a desk build: apply settings and writes, then show its state."""
    from ccfl_fpga import Board

    changes = assignments(settings)
    with Board(port) as board:
        part = PARTS[board.part](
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
        fault = bool(board.pin("fault"))

    if as_json:
        named = {register.name: value for register, value in registers.items()}
        show_json({"part": part.name, "fault": fault, "registers": named})
        return
    say(f"{part.name.upper()}: {'a fault is latched' if fault else 'no fault'}", "bold")
    if registers:
        rows = (
            (r.name, f"0x{value:02X}", " ".join(f"{n}={v}" for n, v in r.decode(value).items()))
            for r, value in registers.items()
        )
        show_table(("Register", "Value", "Fields"), rows)
