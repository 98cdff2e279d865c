"""The boards. To add one from `amaranth-boards`, add a line to BOARDS."""

import importlib
from dataclasses import dataclass
from typing import Any

from ccfl.errors import InputError, choose

MISSING_TOOLS = "the FPGA tools are not installed: run `pip install '.[fpga]'` in the ccfl checkout"


@dataclass(frozen=True)
class HeaderPin:
    """`label` is what the board's silkscreen calls it; the rest is how amaranth-boards does."""

    label: str
    connector: tuple[str, int]
    pin: str


@dataclass(frozen=True)
class BoardSpec:
    """`platform` is "module:class" in amaranth_boards; `loader` is openFPGALoader's arguments."""

    platform: str
    family: str
    header: tuple[HeaderPin, ...]
    loader: tuple[str, ...]

    def make_platform(self) -> Any:
        module, name = self.platform.split(":")
        try:
            return getattr(importlib.import_module(f"amaranth_boards.{module}"), name)()
        except ImportError:
            raise InputError(MISSING_TOOLS) from None


def _pmod(label: str, number: int) -> tuple[HeaderPin, ...]:
    return tuple(
        HeaderPin(f"{label}.{n}", ("pmod", number), str(n)) for n in (1, 2, 3, 4, 7, 8, 9, 10)
    )


def _row(number: int) -> tuple[HeaderPin, ...]:
    return tuple(HeaderPin(f"J{number}.{n}", ("j", number), str(n)) for n in range(3, 11))


def _ulx3s(size: int) -> BoardSpec:
    # Pairs 11 to 17 are shared with the board's ESP32 and ADC.
    pairs = (*range(11), 18, 19, 20)
    sides = (("GP", "+"), ("GN", "-"))
    header = (HeaderPin(f"{s}{n}", ("gpio", 0), f"{n}{sign}") for n in pairs for s, sign in sides)
    return BoardSpec(f"ulx3s:ULX3S_{size}F_Platform", "ecp5", (*header,), ("-b", "ulx3s", "-f"))


_ICE40 = ("-b", "ice40_generic")
BOARDS = {
    "icebreaker": BoardSpec(
        "icebreaker:ICEBreakerPlatform",
        "ice40",
        _pmod("PMOD1A", 0) + _pmod("PMOD1B", 1) + _pmod("PMOD2", 2),
        _ICE40,
    ),
    "icestick": BoardSpec(
        "icestick:ICEStickPlatform", "ice40", _pmod("J2", 0) + _row(1) + _row(3), _ICE40
    ),
    "ulx3s": _ulx3s(12),
    **{f"ulx3s-{size}f": _ulx3s(size) for size in (25, 45, 85)},
}


def find_board(name: object) -> tuple[str, BoardSpec]:
    chosen = choose("board", name, BOARDS)
    return chosen, BOARDS[chosen]
