"""Findings that rest on one sign in a reading. Each gives its sentences, or else nothing."""

import math

from ccfl import Cause
from ccfl import features as f
from ccfl.units import render

from ..engine.engine import Reading
from .measurement import Measurement
from .rig import UVLO_HYSTERESIS, Rig

CREST_FACTORS = (1.27, 1.56)
"""What panel makers allow: a sine's, within 10 %."""
CLEARLY_OUTSIDE = 1.03
AFTERMATH = 1e-3
"""For which a tank may still hold what a short or a leak has left in it."""
SAGGED = 0.9
SWINGS_IN_A_START, SWINGS_IN_A_BURST = 10, 4
"""Of the lamp current's envelope. A sound start has fewer."""
SWOLLEN = 2.0
"""A crest factor that a stumble of the guard does not reach."""
CALM = 2e-3
WELL_SEEN = 6
"""A current's peak across a low side, over the zero-crossing threshold."""
WAITING = 20e3
"""No datasheet's tank switches slower than this."""
_STIFFER = "Lower r_supply, raise the supply, or ask less of the lamp"


def is_after_any_fault(rig: Rig, cycle: float) -> bool:
    return bool(cycle and rig.seconds(cycle) > rig.last_unhealthy + AFTERMATH)


def collapse(rig: Rig, reading: Reading) -> str:
    """The inverter's own current takes its supply into lockout."""
    source, lockout = rig.settings["vbatt"], rig.part.volts("uvlo")
    if not (rig.circuit["r_supply"] and reading.lockouts and source > lockout + UVLO_HYSTERESIS):
        return ""
    outcome = "latches" if rig.engine["fault"] else "stops, to restart for ever or until a reset"
    return (
        f"The supply collapses under the inverter's current, from {render(source, 'V')} to the "
        f"lockout at {render(lockout, 'V')}, and the part {outcome}. {_STIFFER}; a larger c_supply "
        "helps if it is only the strike."
    )


def sag(rig: Rig, reading: Reading) -> str:
    """For a lamp that falls short."""
    source, volts = rig.settings["vbatt"], reading.driven_supply / reading.on_cycles
    if not rig.circuit["r_supply"] or volts > SAGGED * source:
        return ""
    return (
        f"The supply sags from {render(source, 'V')} to {render(volts, 'V', 3)} under the "
        f"inverter's current, which is too little for the lamp. {_STIFFER}."
    )


def lost_crossings(rig: Rig, reading: Reading) -> str:
    """The bridge waits out its longest off-time, for a current too small to be seen."""
    if not rig.part.has(f.RESONANT):
        return ""
    threshold, hertz = rig.part.volts("lx1_under"), Measurement.of(reading, rig.hertz).switching_hz
    volts = reading.primary_peak_amps * rig.circuit["r_ds"]
    if not (0 < hertz < WAITING and volts < WELL_SEEN * threshold):
        return ""
    return (
        f"The bridge misses its zero crossings, and switches at {render(hertz, 'Hz', 3)}: the "
        f"primary's current gives at most {render(volts, 'V', 2)} across a switch, against a "
        f"threshold of {render(threshold, 'V')}. Raise r_ds, or turns."
    )


def saturation(rig: Rig, reading: Reading) -> str:
    if not is_after_any_fault(rig, reading.last_saturated):
        return ""
    knees = {name: v for name in ("volt_seconds", "volt_seconds2") if (v := rig.circuit.get(name))}
    name = min(knees, key=knees.__getitem__)
    faster = "l_primary" if rig.part.has(f.ROYER) else "c_series"
    knee = render(knees[name], "Vs")
    return (
        f"The transformer's core saturates: its flux passes {knee}, and the primary "
        f"carries up to {render(reading.primary_peak_amps, 'A', 3)}. Use a core with more "
        f"{name}, or switch faster with a smaller {faster}."
    )


def oscillation(rig: Rig, reading: Reading) -> str:
    r, m = reading, Measurement.of(reading, rig.hertz)
    lately = CALM + (1 / m.dpwm_hz if m.dpwm_hz else 0)
    goes_on = r.first_cycle + r.cycles - r.last_swing < lately * rig.hertz
    often = r.swings >= SWINGS_IN_A_START + SWINGS_IN_A_BURST * r.dpwm_rises
    if not (goes_on and often and m.crest_factor > SWOLLEN):
        return ""
    if rig.part.has(f.PIEZO):
        cure = "Lower c_stray, or use a transformer with less c_output or a lower Q"
    else:
        ballast = "a smaller c_ballast" if rig.part.has(f.ROYER) else "more l_leakage"
        cure = f"Give it more ballast, with {ballast}; or raise the voltage limit"
    loop = next(p for p in rig.part.parameters if p.name == rig.part.features.loop.capacitor)
    if rig.part.values[loop.name] < loop.default and not rig.part.has(f.PIEZO):
        cure = f"Slow the loop, with {loop.name} nearer to {loop.render(loop.default)}"
    elif rig.circuit["lamp_slope"] and rig.circuit["lamp_tau"]:
        cure = f"The lamp's negative resistance, lamp_slope, outweighs what damps it. {cure}"
    return (
        f"The loop oscillates: the lamp's current swells and fades at about "
        f"{render(r.swings / 2 / r.settled_cycles * rig.hertz, 'Hz', 2)}, with peaks of "
        f"{render(r.settled_peak_amps, 'A', 3)}. {cure}."
    )


def crest_factor(rig: Rig, reading: Reading) -> str:
    """Taken period by period, so that neither a start nor a step of the supply counts."""
    r = reading
    crest = math.sqrt(r.squared_peaks / r.squares_in_periods) if r.squares_in_periods else 0
    low, high = CREST_FACTORS
    if not crest or low / CLEARLY_OUTSIDE < crest < high * CLEARLY_OUTSIDE:
        return ""
    return (
        f"The lamp current's crest factor is {crest:.2f} in an average period, at "
        f"{render(r.driven_supply / r.on_cycles, 'V', 3)}, and panel makers ask for {low} to "
        f"{high}. {purer_current(rig.part.features.stage)}."
    )


def purer_current(stage: f.PowerStage) -> str:
    return {
        f.RESONANT: "Use a larger c_parallel and c_divider, a smaller c_series, or a transformer "
        "with more l_magnetising",
        f.ROYER: "Use a larger c_tank with a smaller l_primary, or a larger l_buck",
        f.PIEZO: "Use a transformer with more c_output",
    }[stage]


def early_latch(rig: Rig, reading: Reading, strike_time: float) -> str:
    """For a lamp that is unlit, though nothing keeps its strike voltage from it."""
    cause, m = rig.engine.cause, Measurement.of(reading, rig.hertz)
    if reading.fault_cycle < 0 or cause not in (Cause.LAMP_OUT, Cause.UNDERVOLTAGE):
        return ""
    latched = f"A fault latched, as `{cause}`, before the lamp could strike"
    if cause is Cause.UNDERVOLTAGE:
        cure = "Raise r_rate" if rig.part.has(f.PIEZO) else "Raise r_ds, r_freq or turns"
        return f"{latched}: the secondary rose too slowly. {cure}; or lower the voltage limit."
    needs = f"it needs its strike voltage for {render(strike_time, 's')} in all"
    cures = ["Raise c_tflt"] * rig.part.has(f.TFLT)
    cures += ["Start brighter, since only DPWM's on-time counts"] * (0 < m.dpwm_hz)
    return f"{latched}: {needs if strike_time else 'the fault delay is too short'}. " + (
        f"{'. '.join(cures)}." if cures else "This part's fault delay is too short for this lamp."
    )
