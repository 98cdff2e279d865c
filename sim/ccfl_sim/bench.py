"""A part on the bench: its RTL in closed loop with an inverter and a lamp."""

from collections.abc import Callable, Mapping
from typing import Any

from ccfl.errors import InputError, choose
from ccfl.parameters import Parameter, by_name, resolve
from ccfl.part import Part
from ccfl.parts import find_part
from ccfl.pins import DacPin

from .circuits import CIRCUITS
from .engine import build
from .engine.engine import Engine
from .measurement import Measurement
from .settings import LAMP_CONDITIONS, Wave, parse_settings, settings_of
from .smbus import PinHost, SMBus

DURATION = Parameter("duration", "s", 0.0, 0.0, 3600.0, "", "what one run may last")
BUS_FREQUENCY = Parameter("bus frequency", "Hz", 100e3, 10e3, 400e3, "", "the bus's range")

DAC_TIME_CONSTANT = 20e-6
POWER_ON_RESET = 1.75
UVLO_HYSTERESIS = 0.2
RESET_CYCLES = 4
START_UP = 5e-6
"""Time from reset until a host may start: the core must first see the bus idle."""


def split_values(part: type[Part], given: Mapping[str, object]) -> tuple[dict, dict[str, Any]]:
    """The part's own parameters among `given`, as typed, and every value of its circuit."""
    components = CIRCUITS[part.name].components
    own = [parameter.name for parameter in part.parameters]
    named = by_name(f"{part.name} parameter", given, own + [c.name for c in components])
    circuit = resolve(components, {n: v for n, v in named.items() if n not in own})
    return {n: v for n, v in named.items() if n in own}, circuit


class Bench:
    """Powers up `part` at 12 V with a healthy lamp.

    `values` are the part's parameters and its circuit's component values; `ccfl parts` lists both.
    """

    def __init__(self, part: str, /, **values: object) -> None:
        kind = find_part(part)
        own, circuit = split_values(kind, values)
        self._power_up(kind(**own), circuit)

    @classmethod
    def _of(cls, part: Part, circuit: Mapping[str, float], rtlil: str | None = None) -> "Bench":
        """A bench around a part that is already made, or around an altered netlist of it."""
        bench = cls.__new__(cls)
        bench._power_up(part, circuit, rtlil)
        return bench

    def _power_up(self, part: Part, circuit: Mapping[str, float], rtlil: str | None = None) -> None:
        self.part = part
        self._hertz = part.clock.hertz
        self._engine = Engine(type(part), build.library(part, CIRCUITS[part.name].model, rtlil))
        self._run_to: Callable[[int], None] = self._engine.run_to
        self._remainder = 0.0
        self._circuit = dict(circuit)
        self._settings = {name: s.default for name, s in settings_of(type(part)).items()}
        self._locked_out = False

        thresholds = {pin.name: pin.volts for pin in part.pins if pin.volts is not None}
        fixed = {"clock": self._hertz, "dac_tau": DAC_TIME_CONSTANT, "open_drain": 1}
        self._engine.configure(thresholds | fixed | self._circuit)
        if part.registers:
            self._engine.drive(scl_i=1, sda_i=1)
        self._apply(self._settings)
        self._engine.drive(rst=1)
        self._engine.run_to(RESET_CYCLES)
        self._engine.drive(rst=0)
        self._reset_ended = self._engine.cycle

    @property
    def now(self) -> float:
        """Seconds since power-up."""
        return (self._engine.cycle - RESET_CYCLES) / self._hertz

    def set(self, **settings: object) -> None:
        """Change the surroundings, from now on. If one setting is refused, none is applied."""
        changes = parse_settings(type(self.part), settings)
        if "lamp2" in changes:
            self._circuit["lamps"] = 2
        self._settings |= changes
        self._apply(changes)

    def run(self, duration: float | str) -> Measurement:
        """Let `duration` pass, and return what was measured in it."""
        seconds = DURATION.parse(duration)
        self._engine.take_reading(0)
        self._wait(seconds)
        return self._measure(0)

    def pin(self, name: str) -> int:
        """The value on one of the core's ports."""
        return self._engine[choose("pin", name, self._engine.slots)]

    def smbus(self, frequency: float | str = 100e3) -> SMBus:
        """A host on the part's SCL and SDA. Its transfers take simulated time."""
        if self.part.registers is None:
            raise InputError(f"the {self.part.name} has no SMBus")
        engine = self._engine
        scl, sda = engine.mask(["scl_i"]), engine.mask(["sda_i"])

        def drive(scl_level: int, sda_level: int) -> None:
            if (early := self._reset_ended / self._hertz + START_UP - self.now) > 0:
                self._wait(early)
            engine.drive_word(scl | sda, scl * scl_level | sda * sda_level)

        return PinHost(BUS_FREQUENCY.parse(frequency), drive, self._wait, lambda: engine["sda_i"])

    def _wait(self, seconds: float) -> float:
        # Carry what is lost to rounding, so that many short waits add up to the right time.
        exact = seconds * self._hertz + self._remainder
        self._remainder = exact - max(round(exact), 0)
        self._run_to(self._engine.cycle + round(exact))
        return self.now

    def _measure(self, meter: int) -> Measurement:
        reading = self._engine.take_reading(meter)
        if reading.fault_cycle >= 0:
            reading.fault_cycle -= RESET_CYCLES
        return Measurement.of(reading, self._hertz)

    def _apply(self, changes: Mapping[str, Any]) -> None:
        for name, value in changes.items():
            if isinstance(value, Wave) and 0 < value.duty < 1:
                self._engine.square_wave(name, self._hertz / value.frequency, value.duty)
            elif name in self._engine.slots:
                self._engine.drive(**{name: value.duty if isinstance(value, Wave) else value})
        if "vbatt" in changes:
            self._supply(changes["vbatt"])
        if changes.keys() & {"mode", "mindac"}:
            self._straps()
        self._engine.configure(self._analog())

    def _supply(self, volts: float) -> None:
        """VCC follows the supply down, through undervoltage lockout to power-on reset."""
        threshold = self.part.volts("uvlo") + UVLO_HYSTERESIS * self._locked_out
        self._locked_out = volts < threshold
        if self._engine["rst"]:
            self._reset_ended = self._engine.cycle
        self._engine.drive(uvlo=self._locked_out, rst=volts < POWER_ON_RESET)

    def _straps(self) -> None:
        mode = self._settings["mode"]
        tied_high = self._settings["mindac"] > self.part.volts("mindac_over")
        self._engine.drive(mode_positive=mode == "positive", mindac_over=tied_high)
        if self.part.registers:
            self._engine.drive(mode_analog=mode != "smbus")

    def _analog(self) -> dict[str, float]:
        settings = self._settings
        dac = self.part.pin("dac")
        assert isinstance(dac, DacPin)
        values = {
            "vbatt": settings["vbatt"],
            "mindac": settings.get("mindac", 0),
            "adc_input": next(settings[n] for n in ("als", "cntl", "ctl") if n in settings),
            "dac_step": (dac.volts or settings["crf"]) / dac.steps,
            "dac_offset": dac.offset,
            "buck": settings.get("buck") == "short",
            "lamps": self._circuit.get("lamps", 1),
        }
        return values | {n: LAMP_CONDITIONS.index(settings.get(n, "ok")) for n in ("lamp", "lamp2")}
