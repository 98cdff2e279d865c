"""Every cycle of a run, as arrays."""

import os

import numpy as np

from ccfl import InputError
from ccfl.units import render

from ..engine.tape import Stretch
from .rig import Rig

MOST_BYTES = 2 << 30


def analog_names(rig: Rig) -> list[str]:
    second = ["lamp2_amps", "secondary2_volts"] * (rig.circuit.get("lamps") == 2)
    return ["vbatt", "lamp_amps", "secondary_volts", "primary_amps", *second]


def trace(rig: Rig, seconds: float) -> dict[str, np.ndarray]:
    slots = rig.engine.slots
    kinds = {"time": "f8"} | dict.fromkeys(analog_names(rig), "f4")
    # Signed, so that the difference at a falling edge is -1.
    kinds |= {name: "i1" if slot.width < 8 else "i2" for name, slot in slots.items()}
    arrays = _allocate(kinds, seconds, rig.hertz)
    first = rig.engine.cycle + 1

    def keep(stretch: Stretch) -> None:
        place = slice(stretch.first - first, stretch.end - first)
        arrays["time"][place] = rig.seconds(np.arange(stretch.first, stretch.end))
        for name in analog_names(rig):
            arrays[name][place] = stretch[name]
        for name, slot in slots.items():
            arrays[name][place] = slot.extract(stretch["pins"])

    with rig.engine.taping(keep):
        rig.wait(seconds)
    return {name: array[: rig.engine.cycle + 1 - first] for name, array in arrays.items()}


def _allocate(kinds: dict[str, str], seconds: float, hertz: float) -> dict[str, np.ndarray]:
    room = min(MOST_BYTES, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2)
    longest = room / sum(np.dtype(kind).itemsize for kind in kinds.values()) / hertz
    problem = f"a trace of {render(seconds, 's')} does not fit in memory"
    if seconds > longest:
        limit = f"the limit of {room / 2**30:.2g} GiB is about {render(longest, 's', 2)}"
        raise InputError(f"{problem}: {limit}. Trace it in pieces")
    try:
        return {name: np.empty(round(seconds * hertz) + 1, kind) for name, kind in kinds.items()}
    except MemoryError:
        raise InputError(f"{problem}. Trace it in pieces") from None
