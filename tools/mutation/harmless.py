"""Guarded faults that the proofs rightly pass, though none is shown to change nothing."""

from .source import CONSTANT, DROPPED, RESET, ROOT, Fault

IN_RANGE = "SDA changes a cycle sooner or later, within the data-valid time"
IDLE = "the first START sets it before it counts"
REASONS = {
    (RESET, "timer = Signal(range(self.timeout_count + 1))"): IDLE,
    (RESET, "due = Signal()  # SCL has fallen"): "it clears itself before a START can come",
    (DROPPED, "return (timer & count) == count"): "only the first time that it is true counts",
    (DROPPED, "m.Elif(due & reached(self.drive_count))"): "SDA is given the same level again",
    (CONSTANT, "cycle = 1 / clock.hertz"): IN_RANGE,
    (CONSTANT, "DATA_VALID.typical - cycle / 2"): IN_RANGE,
    (CONSTANT, "Ticker(clock, 1 / tick, tolerance=4e-3)"): "TFLT's currents stay within 1 %",
}


def reason_for(fault: Fault) -> str | None:
    line = (ROOT / fault.file).read_text().splitlines()[fault.line - 1]
    return next(
        (why for (kind, text), why in REASONS.items() if kind == fault.kind and text in line), None
    )
