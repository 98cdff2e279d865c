"""Why a circuit cannot run its healthy lamp, and what to change.

Each finding rests on what the meter saw on the pins and the lamp.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ccfl import Cause
from ccfl import features as f
from ccfl.part import Part
from ccfl.pins import VOLT
from ccfl.units import render

from ..engine.engine import Reading
from ..sheets import sheet_of
from . import symptoms
from .measurement import Measurement
from .rig import Rig, reference_gain

SHORTEST_EVIDENCE = 2e-3
"""Of settled on-time."""
SHORTEST_BURST = 200e-6
LONGEST_START = 30e-3
SECONDS_PER_FARAD = {f.PIEZO: 4e5, f.RESONANT: 1e5, f.ROYER: 1e5}
"""What the loop's capacitor adds to that."""
LATE = 0.4
"""A lamp that was dark for more of a reading than this would seem weak in it."""
NEAR = 0.9
CHARGED = 0.02
"""Volts on TFLT."""


def limit_volts(part: Part, circuit: Mapping[str, Any], pick: Callable[..., float] = max) -> float:
    """The peak on the secondary at which the divider gives the datasheet's limit.

    Of two lamps, it is the one that `pick` gives.
    """
    if part.has(f.RESONANT):
        lamps = ("", "2")[: circuit.get("lamps", 1)]
        ratio = 1 + pick(circuit[f"c_divider{n}"] / circuit[f"c_parallel{n}"] for n in lamps)
    elif part.has(f.PIEZO):
        ratio = 1 + circuit["r_vfb_top"] / circuit["r_vfb_bottom"]
    else:
        ratio = circuit["turns"] * (1 + circuit["r_ctfb_top"] / circuit["r_ctfb_bottom"])
    return float(sheet_of(type(part)).facts["limit_peak"] * ratio * reference_gain(circuit))


def limit_amps(part: Part, circuit: Mapping[str, Any]) -> float:
    """The primary current at which a pulse is ended."""
    if part.has(f.ROYER):
        return float(reference_gain(circuit) * part.volts("cs_over") / circuit["r_cs"])
    return float(reference_gain(circuit) * circuit["v_limit"] / circuit["r_ds"])


def start_time(part: Part) -> float:
    """Long enough for the slowest start with the loop capacitor in use."""
    farads = part.values[part.features.loop.capacitor]
    return float(LONGEST_START + SECONDS_PER_FARAD[part.features.stage] * farads)


def findings(rig: Rig, reading: Reading | None = None) -> dict[str, str]:
    """For each cause in `reading`, or in the last measurement, a sentence or two with its cure."""
    reading = reading or rig.reading
    if not rig.is_healthy or reading.on_cycles == 0:
        return {}
    return dict(_Evidence(rig, reading).causes())


def _beside(unlit: Iterator[tuple[str, str]], other_amps: float) -> Iterator[tuple[str, str]]:
    """The loop pushes on for the lamp that is out, so one that is lit may be overdriven."""
    other = f" Meanwhile the other lamp carries {render(other_amps, 'A', 3)}." if other_amps else ""
    return ((cause, text + other) for cause, text in unlit)


class _Evidence:
    def __init__(self, rig: Rig, reading: Reading) -> None:
        self.rig, self.part, self.circuit, self.reading = rig, rig.part, rig.circuit, reading
        self.measured = Measurement.of(reading, rig.hertz)
        self.sheet = sheet_of(type(rig.part))
        self.stage = rig.part.features.stage
        self.limit = limit_volts(rig.part, rig.circuit, min)
        self.supply = render(reading.driven_supply / reading.on_cycles, "V", 3)
        self.had_time_to_start = self.reading.cycles / rig.hertz > start_time(rig.part)

    def causes(self) -> Iterator[tuple[str, str]]:
        rig, reading = self.rig, self.reading
        if text := symptoms.saturation(rig, reading):
            yield "saturation", text
            return  # Its current would be taken for any other cause.
        if text := symptoms.collapse(rig, reading):
            yield "supply", text
            return
        if reading.last_overcurrent and self._tflt_is_charging():
            if symptoms.is_after_any_fault(rig, reading.last_overcurrent):
                yield "overcurrent", self._overcurrent()
            return  # ISEC empties COMP, which would be taken for any other cause.
        if self.had_time_to_start and (text := symptoms.lost_crossings(rig, reading)):
            yield "crossings", text
            if not reading.peak_amps and (text := symptoms.early_latch(rig, reading, 0)):
                yield "early_latch", text
            return  # A tank driven off its resonance would be taken for any other cause.
        settled = reading.settled_cycles / self.rig.hertz >= SHORTEST_EVIDENCE
        second = self.circuit.get("lamps") == 2 and (settled or reading.fault_cycle >= 0)
        if reading.peak_amps == 0:
            yield from _beside(self._unlit("The lamp", "lamp"), self.measured.lamp2_amps)
        elif second and self.measured.lamp2_amps == 0:
            yield from _beside(self._unlit("The second lamp", "lamp2"), self.measured.lamp_amps)
        elif cause := self._sense_switch_stays_off():
            yield "sense_switch", cause
        elif self._struck_late():
            return
        elif second and self._unequal():
            yield "unequal", self._unequal()
        elif settled:
            yield from self._lit()

    def _sense_switch_stays_off(self) -> str:
        """The second of two lamps in series charges its gate, in every other half-cycle."""
        c, m = self.circuit, self.measured
        if not (self.part.has(f.SERIES_LAMPS) and c["lamps"] == 2 and self.had_time_to_start):
            return ""
        lags = 1 / (m.dpwm_hz * c["r_bias"] * c["c_bias"]) if m.dpwm_hz else math.inf
        share = math.expm1(-lags * m.dpwm_duty) / math.expm1(-lags)  # By a burst's end.
        volts = share * c["r_bias"] * m.lamp_mean_amps / m.dpwm_duty / 2
        if volts * NEAR > c["v_threshold"]:
            return ""
        return (
            f"A burst charges the gate of the sense switch to only {render(volts, 'V', 2)}, so IFB "
            "may miss the lamps, and they latch as open. Raise r_bias or mindac, or slow DPWM."
        )

    def _struck_late(self) -> bool:
        r = self.reading
        return bool(not r.settled_squares or r.settled_dark_cycles > LATE * r.settled_cycles)

    def _tflt_is_charging(self) -> bool:
        least = max(CHARGED * VOLT, self.reading.tflt_at_start)
        return self.part.has(f.TFLT) and self.rig.engine["tflt"] > least

    def _unequal(self) -> str:
        amps = sorted((self.measured.lamp_amps, self.measured.lamp2_amps))
        if amps[0] > 0.75 * amps[1] or not self.had_time_to_start:
            return ""
        return (
            f"One lamp carries {render(amps[0], 'A')} and the other {render(amps[1], 'A')}, and "
            "one loop serves both. Match c_stray2 to c_stray, r_lamp2 to r_lamp, and their tanks."
        )

    def _overcurrent(self) -> str:
        cure = "Raise c_isec" if "c_isec" in self.circuit else "Lower r_isec"
        return (
            "The secondary's current reaches ISEC's limit with a healthy lamp, which runs the "
            f"short-circuit timer. {cure}; or lower the voltage limit, c_parallel or c_stray, "
            "whose current ISEC also sees as the lamp strikes."
        )

    def _unlit(self, lamp: str, prefix: str) -> Iterator[tuple[str, str]]:
        circuit, reading = self.circuit, self.reading
        ballast = circuit.get("c_ballast")
        # A ballast and the stray capacitance divide the voltage.
        share = ballast / (ballast + circuit["c_stray"]) if ballast else 1
        strike = circuit[f"{prefix}_strike"] * math.sqrt(2)
        on_time = reading.on_cycles / self.rig.hertz / max(reading.dpwm_rises, 1)
        brief = reading.dpwm_rises > 1 and on_time < SHORTEST_BURST
        peak = reading.peak_volts if brief else reading.settled_peak_volts
        highest = peak
        if circuit.get("lamps") == 2:
            peak = min(peak, reading.second_volts if prefix == "lamp2" else reading.first_volts)
        asks_for_nothing = highest < 0.01 * strike or not self._wanted_amps()
        if share * peak >= strike or self.rig.engine.cause is Cause.UNDERVOLTAGE:
            if text := symptoms.early_latch(self.rig, reading, circuit[f"{prefix}_strike_time"]):
                yield "early_latch", text
            return
        if asks_for_nothing:
            return
        reached = (
            f"{lamp} does not strike: it needs a peak of {render(strike, 'V')}, "
            f"and gets {render(share * peak, 'V')}"
        )
        if peak >= NEAR * self.limit and share * self.limit < strike:
            yield "strike_limit", f"{reached}, which is the voltage limit. {self._raise_limit}."
        elif peak < NEAR * highest and self.had_time_to_start:
            cure = "One bridge drives both, so match their transformers and capacitors"
            yield "unequal", f"{reached}, while the other gets {render(highest, 'V')}. {cure}."
        elif self.stage is f.RESONANT and reading.primary_peak_amps > limit_amps(
            self.part, circuit
        ):
            cure = "Raise v_limit, or lower r_ds"
            yield "current_limit", f"{reached} at the primary's current limit. {cure}."
        elif self.had_time_to_start and (text := symptoms.sag(self.rig, reading)):
            yield "supply", text
        elif brief and self.had_time_to_start:
            yield "strike_time", f"{reached} in {render(on_time, 's')}. Lengthen DPWM's on-time."
        elif self.had_time_to_start:
            yield "strike_gain", f"{reached} at {self.supply}. {self._more_gain}."

    def _lit(self) -> Iterator[tuple[str, str]]:
        hertz, lowest = self.measured.switching_hz, self.sheet.circuit["switching"][0]
        matters = 0 < self.circuit.get("l_magnetising", 0) < 30 * self.circuit.get("l_leakage", 0)
        if matters and 0 < hertz < 0.8 * lowest:
            cause = (
                f"The tank has fallen to {render(hertz, 'Hz')}, toward its magnetising resonance"
            )
            cure = "Use a smaller c_series, or a transformer with more l_magnetising"
            yield "magnetising", self._sentences(cause, cure)
        weak, name = self._short_of_light(), ""
        if weak and self.had_time_to_start and (text := symptoms.sag(self.rig, self.reading)):
            yield "supply", text
        elif weak and (limit := self._what_holds_it_back()):
            name, cause, cure = limit
            yield name, self._sentences(cause, cure)
        elif self._at_rated_current() and (text := symptoms.crest_factor(self.rig, self.reading)):
            yield "crest_factor", text
        has_drive = name not in ("dropout", "max_on_time", "current_limit")  # Those stumble too.
        if (
            self.had_time_to_start
            and has_drive
            and (text := symptoms.oscillation(self.rig, self.reading))
        ):
            yield "oscillation", text
        yield from self._unseen()

    def _at_rated_current(self) -> bool:
        """For long enough to have settled, and with MINDAC not lowering it."""
        return self.had_time_to_start and not self._mindac_lowers_it()

    def _mindac_lowers_it(self) -> bool:
        return bool(self.rig.settings.get("mindac", 2) < 2 and self.measured.dpwm_duty < 1)

    def _out_of_phase(self) -> bool:
        c = self.circuit
        return self.part.has(f.PARALLEL_LAMPS) and c["lamps"] == 2 and c["c_stray2"] != c["c_stray"]

    def _wanted_amps(self) -> float:
        """The rectified mean that the brightness asks for in the on-time."""
        duty, floor = self.measured.dpwm_duty, self.rig.settings.get("mindac", 2) / 2
        code = duty if duty > 1.1 * self.sheet.lowest_duty else 0  # Several share the lowest duty.
        share = floor + (1 - floor) * code if floor <= 1 else 1
        rectified = self.sheet.facts["reference"] * (1 + self.sheet.facts["half_wave"])
        return float(share * rectified * reference_gain(self.circuit) / self.circuit["r_sense"])

    def _short_of_light(self) -> bool:
        """By 7 % at full duty, and by 45 % at the lowest, where the soft start takes its share."""
        least = self._wanted_amps() * (0.97 - 0.04 / max(self.measured.dpwm_duty, 0.04))
        reading = self.reading
        on_the_whole = reading.rectified < least * reading.on_cycles
        return bool(on_the_whole and reading.recent_rectified < least * reading.recent_on_cycles)

    def _what_holds_it_back(self) -> tuple[str, str, str] | None:
        reading = self.reading
        width = reading.pulse_cycles / max(reading.pulses, 1) / self.rig.hertz
        longest = self.part.values.get("max_on_time", math.inf)
        # Few are enough: one that lasts discharges the loop, and the next ones are short.
        if reading.limited_pulses > reading.pulses / 20:
            cure = "Lower r_cs" if self.stage is f.ROYER else "Raise v_limit, or lower r_ds"
            return "current_limit", "The current limit ends the pulses", cure
        if width > NEAR * longest:
            cause = f"Pulses are cut at max_on_time, {render(longest, 's')}"
            cure = "Raise max_on_time toward 0.4 of the switching period, or raise turns"
            return "max_on_time", cause, cure
        if 2 * width * self.measured.switching_hz > NEAR:
            return "dropout", "The pulses fill their half-cycles", self._more_gain
        if not self.had_time_to_start:
            return None
        if self._out_of_phase():  # Such lamps also start late, and touch the limit as they do.
            cause = "Unlike lamps peak at different times, and IFB adds up the higher of the two"
            return "unequal", cause, "Match c_stray2 to c_stray"
        if reading.settled_peak_volts > NEAR * self.limit:
            return "running_limit", "The voltage limit holds the lamp back", self._raise_limit
        if self.stage is f.PIEZO:
            return "sweep", "The sweep does not find the set current", self._more_gain
        return None

    def _sentences(self, cause: str, cure: str) -> str:
        amps = render(self.measured.lamp_amps, "A")
        return f"{cause}, and the lamp carries {amps} at {self.supply}. {cure}."

    def _unseen(self) -> Iterator[tuple[str, str]]:
        threshold = self.part.volts(self.part.features.lamp_out[0]) * reference_gain(self.circuit)
        sensed = self.reading.peak_amps * self.circuit["r_sense"]
        if sensed < threshold and self.had_time_to_start:
            cause = (
                f"The peaks on r_sense, {render(sensed, 'V')}, are under the lamp-out threshold "
                f"of {render(threshold, 'V')}"
            )
            cure = "Raise mindac" if self._mindac_lowers_it() else "Lift what holds it back"
            yield "lamp_out", self._sentences(cause, cure)

    @property
    def _raise_limit(self) -> str:
        name = {f.RESONANT: "c_divider", f.PIEZO: "r_vfb_top", f.ROYER: "r_ctfb_top"}[self.stage]
        if self.limit < limit_volts(self.part, self.circuit | {"lamps": 1}):
            name += "2"
        return f"Raise the limit of {render(self.limit, 'V')} peak with a larger {name}"

    @property
    def _more_gain(self) -> str:
        if self.stage is f.PIEZO:
            return "Raise r_rate, or move the sweep over the transformer's resonance with r_hf"
        return "Raise the supply, or turns"
