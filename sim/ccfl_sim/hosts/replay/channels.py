"""Which of a recording's channels are SCL and SDA."""

import re
from itertools import islice, permutations

from ccfl import InputError

from ..explain import Ending
from .decoder import Decoder
from .recording import Recording, distinct, find_channel, if_too_coarse, listed

CHANGES_TO_JUDGE = 30_000
CHANNELS_TO_JUDGE = 16
_NAMES = {
    "scl": ("scl", "smbclk", "smbc", "smclk"),
    "sda": ("sda", "smbdat", "smbdata", "smbd", "smdat"),
}


def find_bus(recording: Recording, scl: str | None, sda: str | None) -> tuple[int, int]:
    """Those that the user named; else by the channels' names; else by how they behave."""
    wires = [n for n in range(len(recording.channels)) if n not in recording.same_as]
    if len(wires) < 2:
        raise InputError(f"needs two channels for the bus, but has {listed(recording) or 'none'}")
    logic = distinct(recording, wires)
    everything = logic if len(logic) > 1 else wires
    options = [
        [find_channel(recording, given)]
        if given is not None
        else _named(recording, line) or everything
        for line, given in (("scl", scl), ("sda", sda))
    ]
    if len(options[0]) == len(options[1]) == 1:
        if len({recording.same_as.get(n, n) for (n,) in options}) == 1:
            raise InputError("SCL and SDA cannot be the same channel")
        return options[0][0], options[1][0]

    candidates = sorted({*options[0], *options[1]})
    scores = {}
    if len(candidates) <= CHANNELS_TO_JUDGE:
        changes = list(islice(recording.changes(candidates), CHANGES_TO_JUDGE))
        active = [n for n in range(len(candidates)) if len({c >> n & 1 for _, c in changes}) > 1]
        for a, b in permutations(active, 2):
            if candidates[a] in options[0] and candidates[b] in options[1]:
                decoder = Decoder()
                events = ((t, levels >> a & 1 | (levels >> b & 1) << 1) for t, levels in changes)
                whole = sum(phase.ending is Ending.WHOLE for phase in decoder.phases(events))
                if whole > 2 * decoder.malformed:
                    scores[candidates[a], candidates[b]] = whole
    if len(scores) != 1:
        problem = "more than one pair looks" if scores else "no pair looks"
        raise InputError(
            f"cannot tell which channels are the bus: {problem} like I2C."
            f"{if_too_coarse(recording)} Name them with --scl and --sda; it has {listed(recording)}"
        )
    return next(iter(scores))


def _named(recording: Recording, line: str) -> list[int]:
    def words(name: str) -> set[str]:
        parts = re.findall("[a-z]+", name.lower().split(".")[-1])
        return set() if "oe" in parts else {*parts, "".join(parts)}

    names = enumerate(recording.channels)
    return distinct(recording, [n for n, name in names if words(name) & set(_NAMES[line])])
