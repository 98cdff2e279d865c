"""Play recorded levels into the core, and compare what it would drive with them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from ccfl.errors import InputError, choose
from ccfl.pins import Kind

from ...rig.measurement import Measurement
from ...rig.rig import DURATION, Rig
from ...sheets import sheet_of
from ..explain import Explainer
from ..pin_host import START_UP
from .channels import find_bus
from .decoder import CORE_PULLS, SCL, SDA, Decoder, Event, Phase
from .recording import Recording, distinct, find_channel, if_too_coarse
from .slicer import Signal
from .timing import Violation, is_coarse, poor_levels, slow_edges, violations

# Stillness for longer than this changes nothing more, so the rest of it is skipped. The first
# outlasts the bus timeout; the second, once the host has reached the core, every other timer.
STILL_BEFORE_CONTACT = 40e-3
STILL_AFTER_CONTACT = 8.0
DUTY_WINDOW = 1e-3
NO_TRANSFERS = "No transfer was found. Check that these channels are SCL and SDA, and move."
ENDS_IN_AN_ADDRESS = "The recording ends inside an address, so that transfer is not listed."
COARSE = "SCL has pulses of only one or two samples, so the listing may be wrong. Sample faster."
MALFORMED = "Transfers that end inside a byte: {}. If noise did that, the listing may be wrong."
CHATTERS = "SCL chatters on {} of its rises. Our core ignores that; a stronger pull-up cures it."


@dataclass(frozen=True)
class Difference:
    """One bit. `byte` 0 is the address; `bit` is "7" to "0", or "ack"."""

    byte: int
    bit: str
    recorded: int
    core: int


@dataclass(frozen=True)
class ReplayedTransfer:
    time: float
    address: int
    read: bool
    data: list[int]
    acked: bool
    core_acked: bool
    meaning: str
    differences: list[Difference]


@dataclass(frozen=True)
class Summary:
    channels: dict[str, str]
    seconds: float
    core_drove_sda: bool
    different_bits: int
    timing: list[Violation]
    findings: list[str]
    measurement: Measurement
    analog: dict[str, Signal]


class Replay:
    """`pins` maps logic inputs to channel names. Take all of `transfers`, and then `summary`."""

    def __init__(
        self,
        rig: Rig,
        recording: Recording,
        scl: str | None = None,
        sda: str | None = None,
        pins: Mapping[str, str] | None = None,
    ) -> None:
        self._rig, self._recording = rig, recording
        part = rig.part
        inputs = [pin.name for pin in part.pins if pin.is_input and pin.kind is Kind.LOGIC]
        mapped = {
            choose("pin", _pin_name(p), inputs): find_channel(recording, c)
            for p, c in (pins or {}).items()
        }
        names = [_pin_name(name) for name in recording.channels]
        namesakes = {pin: [n for n, name in enumerate(names) if name == pin] for pin in inputs}
        found = {pin: distinct(recording, same)[-1] for pin, same in namesakes.items() if same}
        self._channels = found | mapped
        if part.registers:
            bus = dict(zip(("scl_i", "sda_i"), find_bus(recording, scl, sda), strict=True))
            self._channels = bus | self._channels
            recording.clocks = {bus["sda_i"]: bus["scl_i"]}
        elif not self._channels:
            raise InputError(
                f"nothing to play: the {part.name} has no SMBus, so map a channel to one of its "
                f"inputs ({', '.join(inputs)}) with --pin NAME=CHANNEL"
            )
        rig.engine.configure({"open_drain": 0})
        self._explainer = Explainer(part) if part.registers else None
        self._decoder = Decoder()
        self._drove = False
        self._last_transfer: float | None = None
        self._seconds = 0.0
        self._different_bits = 0

    def transfers(self, on_progress: Callable[[float], None]) -> Iterator[ReplayedTransfer]:
        self._rig.start_measuring()
        for phase in self._decoder.phases(self._play(on_progress)):
            assert self._explainer
            self._last_transfer = phase.time
            differences = list(self._differences(phase))
            self._different_bits += len(differences)
            meaning = self._explainer.describe(phase, phase.ending)
            acked = not phase.core[0] & 1
            yield ReplayedTransfer(
                phase.time,
                phase.address,
                phase.read,
                phase.data,
                phase.acked,
                acked,
                meaning,
                differences,
            )

    def summary(self) -> Summary:
        recording = self._recording
        channels = {
            self._rig.part.pin(pin).label: channel for pin, channel in self._channels.items()
        }
        slicers = {
            pin: recording.slicers[n] for pin, n in channels.items() if n in recording.analog
        }
        # The part's own thresholds are not ours, so a time is in doubt by as much as a rise takes.
        rise = max((slicer.signal().rise or 0 for slicer in slicers.values()), default=0)
        timing = violations(self._decoder.timing, recording.resolution + rise)
        findings = []
        if self._explainer:
            self._explainer.note_state(self._last_transfer or 0)
            found = [str(finding) for finding in self._explainer.findings()]
            nothing = NO_TRANSFERS + if_too_coarse(recording)
            findings = [nothing] if self._last_transfer is None else found
        if self._decoder.ends_in_an_address:
            findings.append(ENDS_IN_AN_ADDRESS)
        if is_coarse(self._decoder.timing, recording.resolution):
            findings.append(COARSE)
        if self._decoder.malformed:
            findings.append(MALFORMED.format(self._decoder.malformed))
        if self._decoder.chatters:
            findings.append(CHATTERS.format(self._decoder.chatters))
        for line in sorted(slicers.keys() & {"scl", "sda"}):
            limits = sheet_of(type(self._rig.part)).facts["bus_levels"]
            timing += slow_edges(line.upper(), slicers[line], recording.resolution)
            findings += poor_levels(line.upper(), slicers[line], limits)
        return Summary(
            {pin: recording.channels[channel] for pin, channel in channels.items()},
            self._seconds,
            self._drove,
            self._different_bits,
            timing,
            findings + [f"About the file: {note}" for note in recording.remarks()],
            self._rig.measure(),
            {pin: slicer.signal() for pin, slicer in slicers.items()},
        )

    def _play(self, on_progress: Callable[[float], None]) -> Iterator[Event]:
        rig, engine = self._rig, self._rig.engine
        masks = [engine.slots[pin].mask for pin in self._channels]
        words = [sum(m for n, m in enumerate(masks) if v >> n & 1) for v in range(1 << len(masks))]
        pull = engine.mask(["sda_oe"]) if self._explainer else 0
        duties = _Duties(list(self._channels), self._explainer)
        first = last = origin = None
        for count, (time, levels) in enumerate(self._recording.changes([*self._channels.values()])):
            if first is None or last is None or origin is None:
                first, last, origin = time, time, time - START_UP
                engine.drive_word(words[-1], words[levels])
            still = STILL_BEFORE_CONTACT if pull and not self._drove else STILL_AFTER_CONTACT
            origin += max(time - last - still, 0)
            if time - origin > DURATION.maximum:
                raise InputError(f"has more than the limit of {DURATION.maximum:g} s of activity")
            if not count & 0x3FF or time - last > 1e-3:
                on_progress(self._recording.fraction)
            end = rig.cycle_at(time - origin)
            if pull and not self._drove:
                engine.run_to(end, until=pull)
                self._drove = bool(engine.word & pull)
            engine.run_to(end)
            pulls = engine.word & pull
            engine.drive_word(words[-1], words[levels])
            duties.add(time, levels)
            last, self._seconds = time, time - first
            if pull:
                yield time, levels & (SCL | SDA) | (CORE_PULLS if pulls else 0)
        rig.wait(START_UP)

    def _differences(self, phase: Phase) -> Iterator[Difference]:
        """Of the bits that a target drives. Another device's answers are not ours to match."""
        if phase.address != self._rig.part.values["address"] and set(phase.core) == {0x1FF}:
            return
        acks = [phase.acked, *phase.acks]
        for index, core in enumerate(phase.core):
            if index and phase.read:
                bits = [
                    (str(n), phase.data[index - 1] >> n & 1, core >> n + 1 & 1) for n in range(8)
                ]
            else:
                bits = [("ack", int(not acks[index]), core & 1)]
            yield from (Difference(index, *bit) for bit in reversed(bits) if bit[1] != bit[2])


class _Duties:
    """Keeps the explainer told of the duty of the mapped logic pins."""

    def __init__(self, pins: list[str], explainer: Explainer | None) -> None:
        self._explainer = explainer
        inputs = explainer.inputs if explainer else []
        self._bits = {pin: n for n, pin in enumerate(pins) if pin in inputs}
        self._high = dict.fromkeys(self._bits, 0.0)
        self._window = 0.0
        self._last: Event | None = None

    def add(self, time: float, levels: int) -> None:
        if not self._bits or not self._explainer:
            return
        if self._last is None:
            self._explainer.pins = {pin: levels >> bit & 1 for pin, bit in self._bits.items()}
        else:
            seconds = time - self._last[0]
            self._window += seconds
            for pin, bit in self._bits.items():
                self._high[pin] += seconds * (self._last[1] >> bit & 1)
        if self._window >= DUTY_WINDOW:
            self._explainer.pins = {pin: high / self._window for pin, high in self._high.items()}
            self._explainer.note_state(time)
            self._high, self._window = dict.fromkeys(self._bits, 0.0), 0.0
        self._last = (time, levels)


def _pin_name(name: str) -> str:
    return name.strip().lower().replace("/", "_")
