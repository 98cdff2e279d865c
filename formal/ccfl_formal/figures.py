"""A part's sheet, at its parameters, as the constants that the rules name."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ccfl import features as f
from ccfl.blocks.block import SYNCHRONISER
from ccfl.blocks.bus.smbus import TIMER_RESTART
from ccfl.export.verilog import Design
from ccfl.part import Part
from ccfl.pins import VOLT
from ccfl.units import render
from ccfl_sim.sheets import Figure, Row, sheet_of

CYCLE = 256
"""DPWM's times are in this many parts of a cycle."""
DPWM_PARTS = 800
"""DPWM's frequency is held to one part in this many, which tells every code apart."""
FROM_THE_CORE = "the core's choice"
"""Three times come from the gateware, and are named X_AT. A rule holds each to its range."""
STEP_BITS = 9
"""In TFLT's smallest step, so that rounding costs little of its 1 %."""


@dataclass(frozen=True)
class Constant:
    """`kind` is its type in SystemVerilog, if that is not a plain integer."""

    name: str
    value: int
    origin: str
    kind: str = ""


def constants(part: Part, design: Design) -> dict[str, Constant]:
    sheet = sheet_of(type(part))
    found = [Constant("CLOCK_HZ", round(part.clock.hertz), "clock"), *_own(part), *_dpwm(part)]
    for row in sheet.rows:
        if "key" in row and row.get("unit") in ("s", "Hz", "V"):
            found += _limits(part, row)
    found += _timer(part, design.scopes["timer.ticker"].block) if part.has(f.TFLT) else ()
    found += _bus(part, design.scopes["regs.target"].block) if part.registers else ()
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
    yield Constant("SELF_CHECK", int(part.has_self_check), "self_check", "[0:0]")
    if "dead_time" in part.values:
        shortest = 2 * clock.at_least(part.values["dead_time"]) + 1
        yield Constant("MIN_OFF_MAX", shortest, "two dead times and a cycle")
    for name, rounded in (("dead_time", clock.at_least), ("max_on_time", clock.cycles)):
        if name in part.values:
            yield Constant(name.upper(), rounded(part.values[name]), name)
    for name, width in (("address", 7), ("revision", 3)):
        if name in part.values:
            yield Constant(name.upper(), part.values[name], name, f"[{width - 1}:0]")
    if dac := part.dac_pin():
        yield Constant("ADC_BITS", dac.width, "of the DAC")
    for name, fact in sheet.facts.items():
        if name.endswith("_periods"):
            yield Constant(name.upper(), fact, "DPWM periods")
        elif name.endswith("_glitch"):
            yield Constant(name.upper(), clock.at_most(fact), f"ignored: {render(fact, 's')}")
    if hertz := sheet.facts.get("slowest_sync"):
        yield Constant("SLOWEST_SYNC", clock.at_least(1 / hertz), render(hertz, "Hz"))
    for name, hertz in zip(("MAX", "MIN"), sheet.facts.get("lock_range", ()), strict=False):
        yield Constant(f"LOCK_RANGE_{name}", clock.cycles(1 / hertz), render(hertz, "Hz"))
    if part.has(f.SWEEP_LOOP):
        volts = sheet.typical("sweep_top", part.values)
        yield Constant("SWEEP_TOP", round(volts * VOLT), f"COMP maximum: {render(volts, 'V')}")


def _dpwm(part: Part) -> Iterator[Constant]:
    sheet = sheet_of(type(part))
    steps, hertz = sheet.facts["dpwm_steps"], sheet.typical("dpwm_hertz", part.values)
    step = round(CYCLE * part.clock.hertz / hertz / steps)
    yield Constant("STEPS", steps, "in a DPWM period", "[8:0]")
    yield Constant("FLOOR", sheet.facts["dpwm_floor"], "the fewest steps that are on", "[8:0]")
    for name, sign in (("SLOW_STEP", 1), ("FAST_STEP", -1)):
        origin = f"in 256ths of a cycle: {render(hertz, 'Hz')} {-sign / DPWM_PARTS:+.3%}"
        yield Constant(name, step + sign * (step // DPWM_PARTS), origin)


def _timer(part: Part, ticker: Any) -> Iterator[Constant]:
    sheet = sheet_of(type(part))
    tick = ticker.whole + ticker.fraction / 2**ticker.fraction_bits
    yield Constant("TICK_AT", round(tick * CYCLE), FROM_THE_CORE)
    longest = max(part.clock.cycles(sheet.typical("fast_delay", part.values) / 100), 5)
    yield Constant("TICK_MAX", longest, "1 % of the shortest delay, or 5 cycles")

    amps = {
        n: abs(sheet.typical(f"tflt_{n.lower()}", part.values)) for n in ("SLOW", "FAST", "DRAIN")
    }
    counts_per_amp = VOLT * tick / part.clock.hertz / part.values["c_tflt"]
    fine_bits = math.ceil(STEP_BITS - math.log2(amps["SLOW"] * counts_per_amp))
    yield Constant("FINE_BITS", fine_bits, "in TFLT's voltages, below the monitor's 1/1024 V")
    volts = sheet.typical("tflt_threshold", part.values)
    yield Constant("THRESHOLD", round(volts * VOLT) << fine_bits, render(volts, "V"))
    for name, typical in amps.items():
        for end, current in (("MIN", typical * 0.99), ("MAX", typical * 1.01)):
            step = round(current * counts_per_amp * 2**fine_bits)
            yield Constant(f"{name}_{end}", step, f"{render(current, 'A')}, for a tick")


def _bus(part: Part, target: Any) -> Iterator[Constant]:
    sheet, clock = sheet_of(type(part)), part.clock
    spike = sheet.figure("spike", part.values).bounds[0]
    yield Constant("SPIKE", clock.at_most(spike), f"ignored: {render(spike, 's')}")
    rounding = {
        "scl_fall": clock.at_least,
        "shortest_start": clock.at_most,
        "chatter": clock.at_most,
    }
    for fact, count in rounding.items():
        yield Constant(fact.upper(), count(sheet.facts[fact]), render(sheet.facts[fact], "s"))
    earliest, latest = sheet.facts["data_valid"]
    yield Constant("DATA_VALID_MIN", clock.at_least(earliest), render(earliest, "s"))
    yield Constant("DATA_VALID_MAX", clock.at_most(latest), render(latest, "s"))
    way_in = SYNCHRONISER + target.scl_filter.latency + TIMER_RESTART
    yield Constant("DATA_VALID_AT", way_in + target.drive_count, FROM_THE_CORE)
    yield Constant("BUS_TIMEOUT_AT", way_in + target.timeout_count, FROM_THE_CORE)
