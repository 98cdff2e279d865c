"""The resonant full bridge, by the Applications Information of its three datasheets."""

import math

import numpy as np

from ccfl import features as f
from ccfl.blocks.power.guard import FIRST_PULSE
from ccfl.units import render

from ..rig.symptoms import WELL_SEEN
from . import common
from .draft import ROOT_2, Draft, Unmet
from .preferred import E12, E24, E96

PARALLEL_RANGE = (10e-12, 22e-12)
ON_TIMES = (13e-6, 16e-6, 20e-6, 25e-6)
"""Few, since each is a build of the core."""
UL_AMPS_PER_HERTZ, UL_HERTZ, ISEC_PEAK = 0.7e-6, 1e3, 1.23
"""A limited-current circuit may give 0.7 mA for each kHz; ISEC's voltage in a short."""
FAULT_PER_LAMP_AMP = 22 / 6
"""As in the MAX8722's example."""
ISEC_MARGIN = 1.3
JUST_SEEN = 1.5
"""The peak across a low side after one pulse, over the zero-crossing threshold."""
MOST_STORED = 1.55
"""As a short clears, its current rings the tank up: this many times the current that an unloaded
tank has at the voltage limit gives as many times that limit. Its peaks pass ISEC by a third."""


def procedure(d: Draft) -> None:
    needs = d.needs
    wanted = needs.volts / (0.9 * needs.supply[0]) * d.spread("r_lamp", "turns")
    reason = "At least V_lamp / (0.9 × the lowest supply)."
    turns = d.choose("turns", wanted, E24.at_least, reason, remedy="Change the supply's low end")
    henries = d.keep("l_leakage", "The datasheets advise 250 to 350 mH.")
    _capacitors(d, turns, henries)
    common.voltage_limit(d, "c_divider", E12, other="c_parallel")
    if d.lamps == 2 and "c_parallel2" in d.fixed:
        wanted = d["c_divider"] * d["c_parallel2"] / d["c_parallel"]
        d.choose("c_divider2", wanted, E96.nearest, "Gives the second lamp the same limit.")

    hertz = _running_hertz(d, d["c_series"])
    farads = d["c_parallel"] + d["c_stray"]
    running = math.hypot(needs.amps, 2 * math.pi * hertz * farads * needs.volts)
    most_farads = d.most("c_parallel") + d.most("c_stray")
    unloaded = d.limit_peak * d.limit_spread * math.sqrt(most_farads / d.least("l_leakage"))
    amps = d.lamps * turns * max(unloaded, 1.5 * ROOT_2 * running)
    common.switches(d, amps, "the tank's current as the lamp strikes", _least_r_ds(d, running))
    if d.has("c_isec"):
        _isec_network(d, most_farads)
    elif d.part.has(f.ISEC):
        _isec_resistor(d, unloaded, running)
    else:
        d.stored_peak = _stored_peak(d)
    reason = "To be 0.4 of the loaded tank's period, or more."
    on_time = d.choose("max_on_time", max(0.4 / hertz, ON_TIMES[0]), _on_time, reason)
    d.tell("max_on_time", f"Near {render(hertz, 'Hz', 2)}, it is {on_time * hertz:.2f}.")

    primary = _primaries(d) * turns * running
    ripple = ROOT_2 * primary / (2 * math.pi * hertz * d["c_series"])
    d.rate("turns", V_peak=d.peak, A_rms=running, **d.flux)
    d.rate("c_series", V_peak=max(ripple, needs.supply[1]), A_rms=primary)
    d.rate("c_parallel", V_peak=d.peak)
    d.rate("c_divider", V_peak=d.peak * d["c_parallel"] / d["c_divider"])


def _primaries(d: Draft) -> int:
    """Those that share one series capacitor."""
    return d.lamps if d.part.has(f.SERIES_LAMPS) else 1


def _least_r_ds(d: Draft, running: float) -> float:
    """For the zero crossings to be seen, from a burst's first pulse on.

    The bridge waits out a crossing that it misses. The guard's allowance grows meanwhile, and the
    pulses that follow can ring the tank well past its limit.
    """
    after_one_pulse = FIRST_PULSE * d["turns"] / d["l_leakage"]
    secondary = min(ROOT_2 * running / WELL_SEEN, after_one_pulse / JUST_SEEN)
    return d.part.volts("lx1_under") / (d.lamps * d["turns"] * secondary)


def _stored_peak(d: Draft) -> float:
    """With no ISEC, a short may carry the primary's limit, and rings the tank up as it clears.

    The timing for that is narrow, so a short search may miss it. No stray is counted on.
    """
    amps = d["v_limit"] / d["r_ds"] / d["turns"] * d.spread("v_limit", "r_ds", "turns")
    return amps * math.sqrt(d.most("l_leakage") / d.least("c_parallel"))


def _on_time(seconds: float) -> float:
    return next((time for time in ON_TIMES if time >= seconds), ON_TIMES[-1])


def _capacitors(d: Draft, turns: float, henries: float) -> None:
    usual = d.needs.switching or d.sheet.circuit["switching"]
    slowest, fastest = d.needs.switching or d.sheet.facts.get("tank_range", usual)
    largest = _primaries(d) * turns**2 / (math.pi**2 * slowest**2 * henries)
    series = d.fixed.get("c_series", E12.at_most(largest))
    spare = 4 * math.pi**2 * fastest**2 * henries * series - _primaries(d) * turns**2
    least = series / spare - d["c_stray"] if spare > 0 else math.inf
    reason = (
        f"With the stray, sets the unlit resonance, which should be under {render(fastest, 'Hz')}."
    )
    wanted = min(max(least, PARALLEL_RANGE[0]), PARALLEL_RANGE[1])
    d.choose("c_parallel", wanted, E12.at_least, reason)

    # The formula takes the lamp to double the series resonance. A low-resistance one does not.
    reason, floor = f"At most N² / (π² f² L), for {render(slowest, 'Hz')}.", usual[0]
    while _running_hertz(d, series) < 1.05 * floor and series > 1.2 * d.known["c_series"].minimum:
        largest = series = E12.at_most(0.95 * series)
        reason = f"The largest that keeps this lamp's tank above {render(floor, 'Hz')}."
    remedy = "Change the low end of --switching or of the supply"
    series = d.choose("c_series", largest, E12.at_most, reason, remedy=remedy)
    elastance = 1 / (d["c_parallel"] + d["c_stray"]) + _primaries(d) * turns**2 / series
    d.tell(
        "c_parallel", f"It is {render(math.sqrt(elastance / henries) / (2 * math.pi), 'Hz', 2)}."
    )


def _running_hertz(d: Draft, series: float) -> float:
    """With the lamp lit, at the lowest supply.

    A pulse starts as the current crosses zero. So the shorter it is, the more its fundamental
    leads the current: the cosine of that angle is its share of a square wave's.
    """
    hertz = np.geomspace(5e3, 500e3, 1000)
    s = 2j * math.pi * hertz
    lamp = 1 / (d.needs.amps / d.needs.volts + s * (d["c_parallel"] + d["c_stray"]))
    branch = s * d["l_leakage"] + lamp
    winding = 1 / (1 / branch + 1 / (s * d["l_magnetising"])) if d["l_magnetising"] else branch
    tank = winding + _primaries(d) * d["turns"] ** 2 / (s * series)
    drive = d.needs.volts * abs(tank / winding * branch / lamp)
    square_wave = 2 * ROOT_2 / math.pi * d.needs.supply[0] * d["turns"]
    too_slow = np.angle(tank) < np.arccos(np.minimum(drive / square_wave, 1))
    return float(hertz[too_slow].max(initial=hertz[0]))


def _isec_network(d: Draft, tank_farads: float) -> None:
    """The datasheet meets UL's rule at 1 kHz with R alone. But C conducts there too."""
    limit = UL_AMPS_PER_HERTZ / ISEC_PEAK  # In siemens for each hertz.
    limit /= d.spread("v_reference")
    largest = limit / (2 * math.pi) / (1 + d.tolerance("c_isec"))
    margin = max(ISEC_MARGIN, common.AT_A_CORNER * d.limit_spread * d.spread("c_isec"))
    least = margin * d.limit_peak * tank_farads / d.part.volts("isec_over")
    reason = f"UL's 70 mA at 100 kHz allows {render(largest, 'F', 3)}; it must let the lamp strike."
    wanted = min(max(least, 0.75 * largest), E12.at_most(largest))
    farads = d.choose("c_isec", wanted, E12.at_least, reason)
    if farads >= largest:
        raise Unmet(
            f"c_isec would have to be {render(farads, 'F')}, and UL's current limit allows "
            f"{render(largest, 'F', 3)}. Lower c_isec, c_parallel, c_stray or the voltage limit."
        )
    smallest = 1 / (UL_HERTZ * math.sqrt(limit**2 - (2 * math.pi * d.most("c_isec")) ** 2))
    smallest *= d.spread("r_isec")
    reason = f"UL's 0.7 mA at 1 kHz needs {render(smallest, 'Ω', 3)}, with c_isec; and a margin."
    if d.choose("r_isec", 1.2 * smallest, E12.at_least, reason) < smallest:
        raise Unmet(f"UL's 0.7 mA at 1 kHz needs an r_isec of {render(smallest, 'Ω', 3)} or more.")
    d.rate("c_isec", V_peak=ISEC_PEAK)
    d.rate("r_isec", V_peak=ISEC_PEAK)


def _isec_resistor(d: Draft, unloaded: float, running: float) -> None:
    threshold = d.part.volts("isec_over")
    usual = ROOT_2 * FAULT_PER_LAMP_AMP * d.needs.amps
    peak = min(max(usual, ISEC_MARGIN * unloaded), MOST_STORED * unloaded)
    reason = "Sets the secondary's current limit, above what the tank takes as the lamp strikes."
    ohms = d.choose("r_isec", threshold / peak, E96.nearest, reason)
    d.entries["r_isec"].reason += f" It comes to {render(threshold / ohms / ROOT_2, 'A', 3)} RMS."
    d.rate("r_isec", A_rms=running, W=running**2 * ohms)
