"""What scope.js plots: a description in JSON, and the arrays that it points into."""

import base64
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ccfl.pins import VOLT

from ..rig.rig import RESET_CYCLES
from ..rig.trace import analog_names
from .recorder import MOST_EDGES, Recorder

FULL_SCALE = 32767
_PANELS = (
    ("A", {"lamp_amps": "Lamp", "lamp2_amps": "Lamp 2"}),
    ("V", {"secondary_volts": "Secondary", "secondary2_volts": "Secondary 2"}),
    ("A", {"primary_amps": "Primary"}),
    ("%", {"duty": "DPWM duty"}),
    ("V", {name: name.upper() for name in ("comp", "ccv", "cci")}),
    ("V", {"tflt": "TFLT"}),
    ("V", {"vbatt": "Supply"}),
)


class _Blob:
    """Arrays of whole numbers, end to end. Each is kept as its differences, which deflate well."""

    def __init__(self) -> None:
        self._pieces: list[np.ndarray] = []
        self._length = 0

    def add(self, numbers: np.ndarray, scale: float = 1.0) -> dict[str, float]:
        self._pieces.append(np.diff(numbers.astype(np.int64), prepend=0))
        self._length += len(numbers)
        return {"start": self._length - len(numbers), "length": len(numbers), "scale": scale}

    def add_rounded(self, values: np.ndarray) -> dict[str, float]:
        """Its largest is exact."""
        values = np.nan_to_num(values.astype(float))
        scale = float(np.abs(values).max(initial=0)) / FULL_SCALE or 1.0
        return self.add(np.rint(values / scale), scale)

    def text(self) -> str:
        """Floats, since a count of cycles may pass 32 bits. Their bytes are sorted by place."""
        numbers = np.concatenate(self._pieces).astype("<f8")
        by_place = numbers.view(np.uint8).reshape(-1, 8).T.tobytes()
        return base64.b64encode(zlib.compress(by_place)).decode()


def scope_data(recorder: Recorder, step_starts: Sequence[float]) -> dict[str, Any]:
    """Time is in cycles since power-up."""
    rig, envelope, blob = recorder.rig, recorder.envelope, _Blob()
    slots, moments = rig.engine.slots, recorder.moments.finish()

    def signal(name: str, label: str) -> dict[str, Any]:
        unit = 1 / VOLT if name in recorder.monitors else 1
        low, high = (blob.add_rounded(side * unit) for side in envelope[name])
        found: dict[str, Any] = {"name": name, "label": label, "low": low, "high": high}
        if name != "duty":
            stretches = [moment.kept for moment in moments.values() if moment.kept]
            kept = (slots[name].extract(s["pins"]) if name in slots else s[name] for s in stretches)
            found["moments"] = [blob.add_rounded(values * unit) for values in kept]
        if name in recorder.edges:
            edges = np.concatenate([np.zeros(0, int), *recorder.edges[name]]) - RESET_CYCLES
            known = int(edges[-1]) if len(edges) == MOST_EDGES else envelope.end
            found |= {"edges": blob.add(edges), "edgesUntil": known}
        return found

    def panels() -> Iterator[dict[str, Any]]:
        present = {*analog_names(rig), *recorder.monitors, "duty"}
        for unit, labels in _PANELS:
            if signals := [
                signal(name, label) for name, label in labels.items() if name in present
            ]:
                yield {"unit": unit, "signals": signals}
        for names in (recorder.gates, recorder.edges):
            yield {
                "unit": None,
                "signals": [signal(n, rig.part.pin(n).label.upper()) for n in names],
            }

    return {
        "hertz": rig.hertz,
        "first": envelope.first - RESET_CYCLES,
        "end": envelope.end - RESET_CYCLES,
        "bin": envelope.bin,
        "steps": [start * rig.hertz for start in step_starts],
        "moments": [
            {
                "name": name,
                "first": moment.kept.first - RESET_CYCLES,
                "end": moment.kept.end - RESET_CYCLES,
                "instant": moment.instant and moment.instant - RESET_CYCLES,
            }
            for name, moment in moments.items()
            if moment.kept
        ],
        "panels": list(panels()),
        "blob": blob.text(),
    }
