"""Say what bus traffic means, in the datasheet's terms."""

from collections.abc import Iterator, Mapping
from enum import Enum, auto

from ccfl.features import FIVE_BIT_REGISTER, PWMI, SH_SUS
from ccfl.part import Part
from ccfl.registers import Access, Register
from ccfl.units import render

from ..finding import Finding, Findings
from .smbus import Transfer, pec

FLOOR = 26 / 256
SLOWEST_PWMI = 3e3
"""Below this, in hertz, the core cannot measure its duty."""
_FAULTS = [
    f"The part reports a latched fault: {cause}. LAMP_CTL = 0 clears it."
    for cause in ("an open lamp or a short", "secondary overcurrent")
]
_LAMP_OUT = "The part reports lamp-out. A shutdown clears it."


class Ending(Enum):
    """How a transfer ended."""

    WHOLE = auto()
    INSIDE_A_BYTE = auto()
    TIMED_OUT = auto()
    UNSEEN = auto()
    BEFORE_ACKNOWLEDGE = auto()  # Unseen too, and so is whether its last byte was acknowledged.


_UNSEEN = (Ending.UNSEEN, Ending.BEFORE_ACKNOWLEDGE)
_THEN_ENDS = ", and then the recording ends"


class Explainer:
    """Follows transfers, and keeps its own copy of the registers that they write.

    `pins` may give the duty of each of `inputs`, from 0 to 1, where that is known. So may
    `latched_at` say when a fault was latched, which a host only finds later, and `pwmi_hertz`
    how fast that pin toggles.
    """

    def __init__(self, part: Part) -> None:
        assert part.registers
        self.map = part.registers
        self.address = part.values["address"]
        self.inputs = [feature.pins for feature in (PWMI, SH_SUS) if part.has(feature)]
        self._five_bit = part.has(FIVE_BIT_REGISTER)
        self.pins: Mapping[str, float] = {}
        self.latched_at: float | None = None
        self.pwmi_hertz: float | None = None
        self.reset()
        self._addresses: dict[int, float] = {}
        self._notes = Findings()
        self._now = 0.0
        self._reason = ""
        self._first_pec: float | None = None
        self._ever_enabled = False
        self._checked_bytes = self._unchecked_writes = 0

    def reset(self) -> None:
        self.fields = {name: field.reset for name, field in self.map.fields.items()}
        self._selected = self.map.registers[0]

    def describe(self, transfer: Transfer, ending: Ending = Ending.WHOLE) -> str:
        """One line for `transfer`."""
        self._now = transfer.time
        self._addresses.setdefault(transfer.address, transfer.time)
        if transfer.address != self.address:
            return f"for another device, at 0x{transfer.address:02X}"
        if ending is Ending.BEFORE_ACKNOWLEDGE and not transfer.data:
            return "the recording ends before the acknowledge"
        if not transfer.acked:
            self._note(f"The address 0x{self.address:02X} went unacknowledged at least once.")
            return "address not acknowledged"
        if not transfer.data:
            return "address only" + _THEN_ENDS * (ending in _UNSEEN)
        if transfer.read:
            return self._read(transfer.data[0])
        checked = self._ends_in_pec(transfer)
        return self._command(transfer, ending) + "; the last byte is a PEC" * checked

    def findings(self) -> list[Finding]:
        """What would explain a misbehaving backlight, after the traffic so far."""
        others = (*self._notes.values(), *self._unread_fault(), *self._unknown_pwmi())
        return [*self._addressing(), *self._pec(), *others]

    def state(self) -> str:
        """The mode and brightness that the registers ask for."""
        f = self.fields
        if self._five_bit:
            duty = 1.0 if f["BRIGHT"] == 31 else max(f["BRIGHT"], 3) / 32
            return f"{self._shutdown()}; code {f['BRIGHT']}, DPWM {render(duty, '%')}"
        text = f"lamp {'on' if f['LAMP_CTL'] else 'off'}; {self._mode()}"
        brightness = 1.0 if f["PWM_SEL"] else (f["BRT"] + 1) / 256
        if f["ALS_CTL"]:
            return f"{text}; limits 0x{f['ALSLL']:02X} to 0x{f['ALSHL']:02X}"
        if self._uses_pwmi() and "pwmi" not in self.pins:
            return f"{text}; {render(brightness, '%', 3)} times PWMI's duty"
        brightness *= self.pins["pwmi"] if self._uses_pwmi() else 1
        return f"{text}; brightness {render(max(brightness, FLOOR), '%', 3)}"

    def why(self) -> str | None:
        """Why the lamp is not doing what the host last asked, if there is a reason."""
        f = self.fields
        if self._five_bit:
            return f"The part is {self._shutdown()}." if "shut down" in self._shutdown() else None
        if f["LAMP_CTL"] and self._uses_pwmi() and self.pins.get("pwmi", 1) < FLOOR:
            read_back = ", though register 0x00 follows the host" * (not self._overridden())
            return (
                f"In {self._mode()}, brightness is scaled by PWMI, which is low, so the lamp stays "
                f"at 10 %{read_back}. Drive PWMI high, or write 0x05 to register 0x01 for plain "
                "SMBus mode."
            )
        if f["LAMP_CTL"] and self._uses_pwmi() and 0 < (self.pwmi_hertz or 0) < SLOWEST_PWMI:
            return (
                f"In {self._mode()}, PWMI is too slow for its duty to be measured, so the "
                "brightness wanders. Drive it at 5 to 50 kHz."
            )
        return None

    def note_state(self, time: float) -> None:
        """As it has been since `time`."""
        reason = self.why() or ""
        if reason != self._reason:
            self._notes.end(self._reason, time)
        if reason:
            self._notes.see(reason, reason, time)
        self._reason = reason

    def note_no_fault(self, time: float) -> None:
        self.latched_at = None
        for fault in (*_FAULTS, _LAMP_OUT):
            self._notes.end(fault, time)

    def _ends_in_pec(self, write: Transfer) -> bool:
        """One byte in 256 fits by chance, so the finding weighs all the writes."""
        fits = len(write.data) > 1 and not pec([write.address << 1, *write.data])
        self._checked_bytes += fits * (len(write.data) - 1)
        if fits and self._first_pec is None:
            self._first_pec = write.time
        self._unchecked_writes += len(write.data) > 1 and not fits
        return fits and len(write.data) > 2

    def _command(self, transfer: Transfer, ending: Ending) -> str:
        command, *data = transfer.data
        register = self.map.find(command)
        if register is None:
            self._note(f"The host sends the command 0x{command:02X}, which is not a register.")
            return f"command 0x{command:02X} is not a register"
        self._selected = register
        if not data:
            return f"select {register.name}" + _THEN_ENDS * (ending in _UNSEEN)
        if ending in _UNSEEN:
            return f"write {_spelled(register, data[-1])}, but the recording ends before its STOP"
        # After the only data byte that a part takes, stray clocks do no harm, unless that may have
        # been a repeated START and the address.
        strays_undo = self.map.word_writes or data[-1] == 0x80 | self.address
        cut = ending is Ending.TIMED_OUT or ending is Ending.INSIDE_A_BYTE and strays_undo
        if cut or len(data) > 1 + self.map.word_writes:
            cause = "is cut short" if cut else "has too many bytes"
            self._note(f"A write to {register.name} {cause}, so the part drops it.")
            return f"write to {register.name} dropped: it {cause}"
        return self._write(register, data[-1])

    def _note(self, text: str, since: float | None = None) -> None:
        self._notes.see(text, text, self._now if since is None else since)

    def _addressing(self) -> Iterator[Finding]:
        used, ours = self._addresses, self.address
        if ours in used:
            if not self._five_bit and not self._ever_enabled:
                yield Finding("LAMP_CTL is never set, so the lamp stays off.", used[ours])
        elif wrong := used.keys() & {ours << 1, ours << 1 | 1}:
            text = (
                f"The host uses 0x{min(wrong):02X}, the 8-bit form of the address; "
                f"the 7-bit address is 0x{ours:02X}."
            )
            yield Finding(text, used[min(wrong)])
        elif ours >> 1 in used:
            text = (
                f"The host uses 0x{ours >> 1:02X}: it takes the 7-bit address "
                f"0x{ours:02X} for the 8-bit form."
            )
            yield Finding(text, used[ours >> 1])
        elif used:
            others = ", ".join(f"0x{address:02X}" for address in sorted(used))
            text = f"The host never uses the address 0x{ours:02X}, only {others}."
            yield Finding(text, min(used.values()))

    def _pec(self) -> Iterator[Finding]:
        if self._checked_bytes > max(1, self._unchecked_writes):
            effect = "stores that byte as the data" if self.map.word_writes else "drops the write"
            text = (
                "The host ends its writes with a packet error code (PEC). The part has no PEC, "
                f"and {effect}. Turn PEC off for this address."
            )
            yield Finding(text, self._first_pec)

    def _unread_fault(self) -> Iterator[Finding]:
        """Or the last word on faults would be that one had cleared."""
        read = [self._notes[text] for text in (*_FAULTS, _LAMP_OUT) if text in self._notes]
        if self.latched_at is not None and read and all(fault.cleared for fault in read):
            yield Finding("Another fault is latched, which the host has not read.", self.latched_at)

    def _unknown_pwmi(self) -> Iterator[Finding]:
        if self.fields.get("LAMP_CTL") and self._uses_pwmi() and "pwmi" not in self.pins:
            yield Finding(
                f"In {self._mode()}, brightness is scaled by PWMI, which was not recorded. "
                "If it is low, the lamp stays at 10 %."
            )

    def _read(self, byte: int) -> str:
        seen = self._selected.decode(byte)
        if seen.get("LAMP_CTL") or seen.get("LAMP_STAT"):
            self._ever_enabled = True
        if seen.get("FAULT"):
            self._note(_FAULTS[seen["OV_CURR"]], self.latched_at)
        elif seen.get("STATUS1") == 0:
            self._note(_LAMP_OUT, self.latched_at)
        elif "FAULT" in seen or "STATUS1" in seen:
            self.note_no_fault(self._now)
        return f"read {_spelled(self._selected, byte)}"

    def _write(self, register: Register, byte: int) -> str:
        text = f"write {_spelled(register, byte)}"
        if not register.writable:
            self._note(f"The host writes {register.name}, which is read-only.")
            return f"{text}: read-only, ignored"
        if register.fields[0].access is Access.LIVE and self._overridden():
            self._note(f"The host writes {register.name} in {self._mode()}, which ignores it.")
            return f"{text}: ignored in {self._mode()}"
        stored = (field for field in register.fields if field.access is not Access.STATUS)
        self.fields |= {field.name: field.extract(byte) for field in stored}
        self._ever_enabled |= bool(self.fields.get("LAMP_CTL"))
        if self.fields.get("LAMP_CTL") == 0:
            self.note_no_fault(self._now)
        return f"{text} → {self.state()}"

    def _overridden(self) -> bool:
        return bool(self.fields["ALS_CTL"] or self.fields["PWM_SEL"])

    def _uses_pwmi(self) -> bool:
        f = self.fields
        return not f["PWM_MD"] or bool(f["PWM_SEL"] and not f["ALS_CTL"])

    def _mode(self) -> str:
        f = self.fields
        if f["PWM_SEL"] and not f["ALS_CTL"]:
            return "PWM mode"
        return f"{'ALS' if f['ALS_CTL'] else 'SMBus'} mode{'' if f['PWM_MD'] else ' with DPST'}"

    def _shutdown(self) -> str:
        f, level = self.fields, self.pins.get("sh_sus")
        if f["SHMD2"] or (f["SHMD1"] and f["SHMD0"]):
            return "shut down by its SHMD bits"
        if not f["SHMD1"] and not f["SHMD0"]:
            return "operating"
        needed = "high" if f["SHMD0"] else "low"
        if level is None:
            return f"operating while SH/SUS is {needed}"
        runs = (level >= 0.5) == bool(f["SHMD0"])
        return "operating" if runs else f"shut down until SH/SUS is {needed}"


def _spelled(register: Register, byte: int) -> str:
    values = register.decode(byte)
    fields = " ".join(f"{name}={value}" for name, value in values.items())
    return f"{register.name} = 0x{byte:02X}" + (f" ({fields})" if len(values) > 1 else "")
