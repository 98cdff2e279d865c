"""The boards. To add one from `amaranth-boards`, add a line to BOARDS."""

import importlib
from dataclasses import dataclass, field
from typing import Any

from ccfl.errors import InputError, choose, shown

MISSING_TOOLS = (
    "the FPGA tools are not installed: run `pip install -e '.[fpga]'` in the ccfl checkout"
)


@dataclass(frozen=True)
class HeaderPin:
    """`label` is what the board's silkscreen calls it; the rest is how amaranth-boards does."""

    label: str
    connector: tuple[str, int]
    pin: str


@dataclass(frozen=True)
class BoardSpec:
    """`platform` is "module:class" in amaranth_boards; `loader` is openFPGALoader's arguments.

    `held_high` gives the FPGA's pin for each of the board's signals that must be driven high.
    A `small` FPGA runs out of cells long before it runs out of speed.
    """

    platform: str
    family: str
    header: tuple[HeaderPin, ...]
    loader: tuple[str, ...]
    held_high: dict[str, str] = field(default_factory=dict)
    small: bool = False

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


# By what each adds to the board's name: the FPGA's pin for the ESP32's GPIO0, and the header's
# pairs that neither the ESP32 nor the ADC shares. They are from the maker's constraint files.
_ULX3S_REVISIONS = {
    "": ("L2", (*range(11), 18, 19, 20)),  # v2.0 to v3.1.4
    "-v1.7": ("L2", (*range(9), 18, 19, 20, 21)),
    "-v3.1.6": ("F1", (*range(11), 18, 19, 20)),
}
_ULX3S_SIZES = {"": 12, "-25f": 25, "-45f": 45, "-85f": 85}


def _ulx3s(size: int, gpio0: str, pairs: tuple[int, ...]) -> BoardSpec:
    sides = (("GP", "+"), ("GN", "-"))
    header = (HeaderPin(f"{s}{n}", ("gpio", 0), f"{n}{sign}") for n in pairs for s, sign in sides)
    platform, loader = f"ulx3s:ULX3S_{size}F_Platform", ("-b", "ulx3s", "-f")
    # While GPIO0 is low, the ESP32's stock firmware may load a bitstream of its own over ours.
    return BoardSpec(platform, "ecp5", (*header,), loader, {"wifi_gpio0": gpio0})


_ICE40 = ("-b", "ice40_generic")
BOARDS = {
    "icebreaker": BoardSpec(
        "icebreaker:ICEBreakerPlatform",
        "ice40",
        _pmod("PMOD1A", 0) + _pmod("PMOD1B", 1) + _pmod("PMOD2", 2),
        _ICE40,
    ),
    "icestick": BoardSpec(
        "icestick:ICEStickPlatform", "ice40", _pmod("J2", 0) + _row(1) + _row(3), _ICE40, small=True
    ),
    **{
        f"ulx3s{fpga}{revision}": _ulx3s(size, *wiring)
        for revision, wiring in _ULX3S_REVISIONS.items()
        for fpga, size in _ULX3S_SIZES.items()
    },
}


def find_board(name: object) -> tuple[str, BoardSpec]:
    typed = str(name).strip().lower()
    if typed.startswith("ulx3s") and "-v" in typed and typed not in BOARDS:
        # The nearest name may have GPIO0 on another pin.
        raise InputError(
            f"unknown board {shown(name)}; a ULX3S's name ends in -v1.7, in -v3.1.6, or in no "
            "revision for v2.0 to v3.1.4. docs/fpga.md says what differs"
        )
    chosen = choose("board", name, BOARDS)
    return chosen, BOARDS[chosen]
