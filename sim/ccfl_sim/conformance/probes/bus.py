"""SMBus timing and protocol, from a host that places every edge."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import product
from typing import Any

from ccfl import features as f

from ...hosts.smbus import read, write
from ..lab import Lab, Mismatch, Result, Setup, delays, expect, probe

RELAXED = {
    "low": 5e-6,
    "high": 5e-6,
    "start_setup": 5e-6,
    "start_hold": 5e-6,
    "stop_setup": 5e-6,
    "free": 5e-6,
    "data_setup": None,
    "data_hold": 0.3e-6,
    "chatter": 0,
}


class Host:
    """`data_hold` may be negative. With a `spike`, both lines glitch in every half of a bit."""

    def __init__(self, rig: Setup, spike: float = 0, **timing: float) -> None:
        self.rig, self.spike = rig, spike
        self.timing: dict[str, Any] = RELAXED | timing
        self.address = rig.part.values["address"]
        self.scratch = 0x05 if rig.part.has(f.EIGHT_BIT_REGISTER) else 0x01
        self._lines = {"scl_i": 1, "sda_i": 1}
        rig.wait(10e-6)

    def _set(self, seconds: float, **lines: int) -> None:
        self._lines |= lines
        self.rig.drive(**self._lines)
        if self.spike and seconds > 4 * self.spike + 2e-6:
            for name, level in self._lines.items():
                self.rig.wait(1e-6)
                self.rig.drive(**{name: 1 - level})
                self.rig.step(round(self.spike * self.rig.hertz))
                self.rig.drive(**{name: level})
        self.rig.step(round(seconds * self.rig.hertz))

    def _low(self, level: int) -> None:
        low, setup, hold = (self.timing[name] for name in ("low", "data_setup", "data_hold"))
        hold = min(hold, low) if setup is None else low - setup
        if hold < 0:
            self._set(-hold, sda_i=level)
        self._set(max(hold, 0), scl_i=0)
        self._set(low - max(hold, 0), sda_i=level)
        if chatter := self.timing["chatter"]:
            self._set(chatter / 2, scl_i=1)
            self._set(chatter - round(chatter / 2 * self.rig.hertz) / self.rig.hertz, scl_i=0)

    def bit(self, level: int) -> int:
        self._low(level)
        seen = level & ~self.rig["sda_oe"]
        self._set(self.timing["high"], scl_i=1)
        return seen

    def start(self, repeated: bool = False) -> None:
        if repeated:
            self._low(1)
            self._set(self.timing["start_setup"], scl_i=1)
        self._set(self.timing["start_hold"], sda_i=0)

    def stop(self) -> None:
        self._low(0)
        self._set(self.timing["stop_setup"], scl_i=1)
        self._set(self.timing["free"], sda_i=1)

    def bits(self, byte: int, count: int = 8) -> int:
        return sum(self.bit(byte >> n & 1) << n for n in range(7, 7 - count, -1))

    def send(self, data: Iterable[int]) -> None:
        for byte in data:
            self.bits(byte)
            expect(f"acknowledge of 0x{byte:02X}", self.bit(1), 0)

    def round_trip(self) -> None:
        for value in (0x15, 0x0A):
            self.start()
            self.send([self.address << 1, self.scratch, value])
            self.stop()
            self.start()
            self.send([self.address << 1, self.scratch])
            self.start(repeated=True)
            self.send([self.address << 1 | 1])
            expect("byte read back", self.bits(0xFF), value)
            self.bit(1)
            self.stop()


def _works(lab: Lab, **timing: float) -> bool:
    with suppress(Mismatch):
        Host(lab.powered(), **timing).round_trip()
        return True
    return False


def _last_working(lab: Lab, name: str, works: float, fails: float) -> float:
    """Bisect, in whole cycles, between a value of `name` that must work and one that need not."""
    hertz = lab.part.clock.hertz
    good, bad = round(works * hertz), round(fails * hertz)
    Host(lab.powered(), **{name: good / hertz}).round_trip()
    while abs(good - bad) > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if _works(lab, **{name: middle / hertz}) else (good, middle)
    return good / hertz


@probe(tests="cocotb_tests/bus.py")
def bus_needs(lab: Lab, timing: str) -> Result:
    """The least of one of the host's times with which transfers still work."""
    return _last_working(
        lab, timing, 2e-6, -1e-6 if timing == "data_hold" else -1 / lab.part.clock.hertz
    )


@probe(tests="cocotb_tests/edges.py")
def chatter_ignored(lab: Lab) -> Result:
    """The longest that SCL may take to settle, if it rises, falls back and rises again."""
    return _last_working(lab, "chatter", 0.2e-6, 2e-6)


@probe(tests="cocotb_tests/edges.py")
def spike_ignored(lab: Lab) -> Result:
    """The longest spike that is ignored at any phase of the clock."""
    return _last_working(lab, "spike", 1 / lab.part.clock.hertz, 0.5e-6)


@probe(tests="cocotb_tests/bus.py")
def bus_frequency(lab: Lab, hertz: float) -> Result:
    rig = lab.powered()
    bus, host = rig.smbus(hertz), Host(rig)
    with rig.tracing("scl_i") as trace:
        bus.write_byte_data(host.address, host.scratch, 0x15)
    expect("byte read back", bus.read_byte_data(host.address, host.scratch), 0x15)
    rises = trace.rises("scl_i")
    return float((len(rises) - 1) / (rises[-1] - rises[0]))


@probe(proofs="sda_timing", tests="cocotb_tests/bus.py")
def data_valid(lab: Lab) -> Result:
    """From SCL falling, on average half a cycle before it is sampled."""
    rig = lab.powered()
    with rig.tracing("scl_i", "sda_oe") as trace:
        Host(rig).round_trip()
    falls = -trace.falls("scl_i")[::-1]
    edges = [*delays(-trace.rises("sda_oe"), falls), *delays(-trace.falls("sda_oe"), falls)]
    return [delay + 0.5 / rig.hertz for delay in edges]


@probe(proofs="timeout_frees_bus", tests="cocotb_tests/bus.py")
def bus_timeout(lab: Lab) -> Result:
    rig = lab.powered()
    rig.enable(False)
    host, before = Host(rig), rig.read(Host(rig).scratch)
    host.start()
    host.send([host.address << 1, host.scratch])
    host.bits(0x15)
    rig.drive(scl_i=0, sda_i=1)
    seconds = rig.until("sda_oe", 1, 2e-6) + rig.until("sda_oe", 0, 0.05)
    host.bit(1)
    host.stop()
    expect("register after a timeout", rig.read(host.scratch), before)
    return seconds


@probe(proofs="sends_register", tests="cocotb_tests/bus.py")
def write_timing(lab: Lab) -> Result:
    """A write lands at its STOP or repeated START, and not if it is cut short."""
    rig = lab.powered()
    host = Host(rig)
    prefix = [host.address << 1, host.scratch]
    for data, count in [([], n) for n in range(1, 8)] + [([0x15], n) for n in (1, 4, 7)]:
        rig.write(host.scratch, 0x0A)
        host.start()
        host.send(prefix + data)
        host.bits(0x15, count)
        host.stop()
        stray = data and rig.part.has(f.EIGHT_BIT_REGISTER)  # It takes one data byte, and has it.
        wanted = 0x15 if stray else 0x0A
        expect(f"register after {count} bits of a byte", rig.read(host.scratch), wanted)
    rig.write(host.scratch, 0x0A)
    host.start()
    host.send([*prefix, 0x15])
    host.start(repeated=True)
    host.send([host.address << 1 | 1])
    expect("register at a repeated START", host.bits(0xFF), 0x15)
    host.bit(1)
    host.stop()

    command, off = (0x01, 0x00) if rig.part.has(f.LAMP_CTL) else (0x02, 0x04)
    rig.dim(1)
    rig.enable()
    rig.wait(10e-3)
    host.start()
    host.send([host.address << 1, command, off])
    rig.wait(20e-6)
    expect("DPWM before the STOP", rig["dpwm"], 1)
    host.stop()
    expect("DPWM after the STOP", rig["dpwm"], 0)
    return None


@probe(proofs="sends_register")
def unseen_start(lab: Lab) -> Result:
    """A repeated START that is too brief to be seen makes the address look like data. The host
    then finds no acknowledge, and stops at once or some clocks later."""
    rig = lab.powered()
    for hold, direction, clocks in product((0, 150e-9, 300e-9), (0, 1), (0, 1, 4, 9)):
        host = Host(rig)
        rig.write(host.scratch, 0x0A)
        host.start()
        host.send([host.address << 1, host.scratch])
        host.timing["start_hold"] = hold
        host.start(repeated=True)
        host.bits(host.address << 1 | direction)
        for _ in range(1 + clocks):
            host.bit(1)
        for _ in range(2):  # An acknowledge may hide the first.
            host.stop()
        expect(f"register after a START of {hold:.3g} s", rig.read(host.scratch), 0x0A)
    return None


def refused(rig: Setup, *data: int, address: int | None = None) -> bool:
    try:
        rig.smbus(400e3).transfer(
            write(rig.part.values["address"] if address is None else address, *data)
        )
    except OSError:
        return True
    return False


@probe(proofs="acknowledges otherwise_silent", tests="cocotb_tests/bus.py")
def bus_address(lab: Lab) -> Result:
    """Only one address is acknowledged: the datasheet's, unless the parameter was changed."""
    rig = lab.powered()
    default = next(p.default for p in lab.part.parameters if p.name == "address")
    address = lab.sheet.facts["address"]
    wanted = address if lab.part.values["address"] == default else lab.part.values["address"]
    expect("addresses", [n for n in range(128) if not refused(rig, address=n)], [wanted])
    return None


@probe(proofs="sends_register", tests="cocotb_tests/bus.py")
def receive_byte(lab: Lab, at_reset: int) -> Result:
    rig = lab.powered()
    host, bus = Host(rig), rig.smbus()
    expect("Receive Byte after reset", bus.read_byte(host.address), at_reset)
    rig.write(host.scratch, 0x15)
    expect("Receive Byte after a write", bus.read_byte(host.address), 0x15)
    identity = rig.read(0x03)
    rig.read(host.scratch)
    bus.write_byte(host.address, 0x03)
    expect("a long read", list(bus.transfer(read(host.address, 3))[0]), [identity, 0xFF, 0xFF])
    return None
