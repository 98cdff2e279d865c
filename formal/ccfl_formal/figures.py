"""A part's sheet, at its parameters, as the constants that the rules name."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ccfl.blocks.block import SYNCHRONISER
from ccfl.blocks.bus.smbus import TIMER_RESTART, SmbusTarget
from ccfl.part import Part
from ccfl.pins import VOLT
from ccfl.units import render
from ccfl_sim.sheets import Figure, Row, sheet_of

CYCLE = 256
"""DPWM's times are in this many parts of a cycle."""
RATE_BITS = 9
"""Significant bits in a rate of TFLT. More would only slow the solver."""


@dataclass(frozen=True)
class Constant:
    """`kind` is its type in SystemVerilog, if that is not a plain integer."""

    name: str
    value: int
    origin: str
    kind: str = ""


def constants(part: Part) -> dict[str, Constant]:
    sheet = sheet_of(type(part))
    found = [Constant("CLOCK_HZ", round(part.clock.hertz), "clock"), *_own(part), *_dpwm(part)]
    for row in sheet.rows:
        if "key" in row and row.get("unit") in ("s", "Hz", "V"):
            found += _limits(part, row)
    found += _timer(part) if sheet.has("tflt_threshold") else ()
    found += _bus(part) if part.registers else ()
    return {constant.name: constant for constant in found}


def _limits(part: Part, row: Row) -> Iterator[Constant]:
    """KEY_MIN and KEY_MAX: a time or a period in cycles, or a voltage as a monitor shows it."""
    figure, unit, key = Figure.of(row, part.values), row["unit"], row["key"].upper()
    scale = VOLT if unit == "V" else part.clock.hertz

    def counts(value: float) -> float:
        return round(scale / value if unit == "Hz" else scale * value, 6)

    ends = sorted((end for end in figure.bounds if math.isfinite(end)), key=counts)
    names = [name for name, end in zip(("MIN", "MAX"), figure.bounds, strict=True) if end in ends]
    for name, end in zip(names, ends, strict=True):
        rounded, outer = (math.ceil, min) if name == "MIN" else (math.floor, max)
        value = rounded(counts(end))
        if figure.minimum is None and figure.maximum is None and figure.typical:
            value = outer(value, round(counts(figure.typical)))  # No clock can come nearer.
        yield Constant(f"{key}_{name}", value, f"{row['name']}: {render(end, unit)}")


def _own(part: Part) -> Iterator[Constant]:
    """Parameters and facts; and what stands in for a row that a datasheet does not have."""
    sheet, clock = sheet_of(type(part)), part.clock
    for name in ("MIN_ON_MIN", "MIN_ON_MAX", "MIN_OFF_MIN", "ZERO_DELAY_MAX"):
        yield Constant(name, int(name != "ZERO_DELAY_MAX"), "the datasheet gives none")
    for name, rounded in (("dead_time", clock.at_least), ("max_on_time", clock.cycles)):
        if name in part.values:
            yield Constant(name.upper(), rounded(part.values[name]), name)
    for name, width in (("address", 7), ("revision", 3)):
        if name in part.values:
            yield Constant(name.upper(), part.values[name], name, f"[{width - 1}:0]")
    yield Constant("ADC_BITS", part.pin("dac").width, "of the DAC")
    for name, fact in sheet.facts.items():
        if name.endswith("_periods"):
            yield Constant(name.upper(), fact, "DPWM periods")
        elif name.endswith("_glitch"):
            yield Constant(name.upper(), clock.at_most(fact), f"ignored: {render(fact, 's')}")
    if hertz := sheet.facts.get("slowest_sync"):
        yield Constant("SLOWEST_SYNC", clock.at_least(1 / hertz), render(hertz, "Hz"))
    for name, hertz in zip(("MAX", "MIN"), sheet.facts.get("lock_range", ()), strict=False):
        yield Constant(f"LOCK_RANGE_{name}", clock.cycles(1 / hertz), render(hertz, "Hz"))
    if sheet.has("sweep_top"):
        volts = sheet.typical("sweep_top", part.values)
        yield Constant("SWEEP_TOP", round(volts * VOLT), f"COMP maximum: {render(volts, 'V')}")


def _dpwm(part: Part) -> Iterator[Constant]:
    sheet = sheet_of(type(part))
    steps, hertz = sheet.facts["dpwm_steps"], sheet.typical("dpwm_hertz", part.values)
    step = round(CYCLE * part.clock.hertz / hertz / steps)
    yield Constant("STEPS", steps, "in a DPWM period", "[8:0]")
    yield Constant("FLOOR", sheet.facts["dpwm_floor"], "the fewest steps that are on", "[8:0]")
    yield Constant("STEP", step, f"in 256ths of a cycle, for {render(hertz, 'Hz')}")


def _timer(part: Part) -> Iterator[Constant]:
    """Voltages have FINE_BITS more bits than the monitor; rates are for each cycle."""
    sheet, kind = sheet_of(type(part)), "signed [47:0]"
    amps = {n: abs(sheet.typical(f"tflt_{n.lower()}", part.values)) for n in ("SLOW", "FAST", "DRAIN")}
    counts_per_amp = VOLT / part.values["c_tflt"] / part.clock.hertz
    fine_bits = math.ceil(math.log2(2**RATE_BITS / (amps["SLOW"] * counts_per_amp)))
    yield Constant("FINE_BITS", fine_bits, "below the monitor's 1/1024 V")
    volts = sheet.typical("tflt_threshold", part.values)
    yield Constant("THRESHOLD", round(volts * VOLT) << fine_bits, render(volts, "V"), kind)
    for name, typical in amps.items():
        for end, current in (("MIN", typical * 0.99), ("MAX", typical * 1.01)):
            rate = current * counts_per_amp * 2**fine_bits
            grain = 2 ** max(int(rate).bit_length() - RATE_BITS, 0)
            yield Constant(f"{name}_RATE_{end}", round(rate / grain) * grain, render(current, "A"), kind)
    response = part.clock.cycles(sheet.typical("fast_delay", part.values) / 100)
    yield Constant("RESPONSE", response + 7, "1 % of the shortest delay, and 7 cycles")


def _bus(part: Part) -> Iterator[Constant]:
    sheet, clock = sheet_of(type(part)), part.clock
    spike = sheet.figure("spike", part.values).bounds[0]
    yield Constant("SPIKE", clock.at_most(spike), f"ignored: {render(spike, 's')}")
    earliest, latest = sheet.facts["data_valid"]
    yield Constant("DATA_VALID_MIN", clock.at_least(earliest), render(earliest, "s"))
    yield Constant("DATA_VALID_MAX", clock.at_most(latest), render(latest, "s"))

    # The only figures from the gateware. The rules hold them to the sheet's ranges.
    target = SmbusTarget(clock, part.values["address"])
    way_in = SYNCHRONISER + target.scl_filter.latency + TIMER_RESTART
    yield Constant("DATA_VALID_AT", way_in + target.drive_count, "as the core has it")
    yield Constant("BUS_TIMEOUT_AT", way_in + target.timeout_count, "as the core has it")
