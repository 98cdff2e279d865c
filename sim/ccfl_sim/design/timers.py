"""The DPWM rate, and a fault delay that outlasts the strike."""

from collections.abc import Callable

from ccfl import InputError
from ccfl import features as f
from ccfl.units import render

from .draft import Draft, Unmet
from .preferred import E24, E96

FASTEST_SYNC = 100e3
TIMER_ERROR = 1.01
"""The core's timer may be short of the datasheet's formula by less than this."""
STRIKE_MARGIN = {f.RESONANT: 1.5, f.ROYER: 1.5, f.PIEZO: 4}
"""Over the lamp's strike time, since not every peak is at the limit. A sweep hunts about it."""
MOST_OVER = 2.5
"""Whoever asks for less than a fixed delay by this ratio wants quicker protection."""
PANELS_ASK = 1.0
"""For how long the strike voltage is to be held."""


def choose(d: Draft) -> None:
    needs = d.needs
    d.dpwm_hertz = _scaled(d, "dpwm_hertz", needs.dpwm, "--dpwm", E96.nearest, "DPWM at")
    if needs.dpwm and abs(d.dpwm_hertz / needs.dpwm - 1) > 0.02:
        _synchronise(d, needs.dpwm)

    # Only the on-time counts toward a strike, but the fault timer runs through the off-time too.
    second = d.fixed.get("lamp2_strike_time", 0) * (d.lamps == 2)
    strike_time = max(d["lamp_strike_time"], second) * (1 + d.tolerance("lamp_strike_time"))
    bright = STRIKE_MARGIN[d.part.features.stage] * strike_time
    dim = bright if d.part.has(f.SWEEP_LOOP) else bright / d.sheet.lowest_duty
    delay = _tflt(d, dim) if d.part.has(f.TFLT) else _counted_delay(d)
    if delay < strike_time:
        cure = "Lengthen it" if d.part.has(f.TFLT) else "Use a part with TFLT, which can be set"
        raise Unmet(
            f"The lamp takes {render(strike_time, 's')} to strike, and the fault delay is "
            f"{render(delay, 's', 3)}. {cure}."
        )
    d.may_start_dim = dim <= delay or dim == bright
    d.strike_waits = (dim, bright)
    if not d.may_start_dim:
        duty = render(min(bright / delay, 1), "%", 2)
        d.warnings.append(
            f"Start a cold lamp at {duty} of duty or more, for {render(delay, 's', 2)}. Dimmer, it "
            "may latch before it has struck."
        )


def _tflt(d: Draft, to_strike: float) -> float:
    def delay_with(farads: float) -> float:
        return d.sheet.typical("open_delay", {"c_tflt": farads})

    wanted, longest = d.needs.fault_delay, delay_with(d.known["c_tflt"].maximum) / TIMER_ERROR
    for_the_strike = not wanted and "c_tflt" not in d.fixed and to_strike > delay_with(d["c_tflt"])
    if for_the_strike:
        wanted = min(to_strike, longest)
    wanted = wanted and wanted * TIMER_ERROR
    what = "An open lamp latches in"
    delay = _scaled(d, "open_delay", wanted, "--fault-delay", E24.at_least, what)
    if for_the_strike:
        d.tell("c_tflt", "That leaves time for the strike.")
    elif delay < PANELS_ASK and not d.needs.fault_delay:
        d.tell("c_tflt", f"Many panels ask for {PANELS_ASK:g} s or more: see --fault-delay.")
    return delay


def _counted_delay(d: Draft) -> float:
    periods, wanted = d.sheet.facts["lamp_out_periods"], d.needs.fault_delay
    delay = float(periods / d.dpwm_hertz)
    if wanted and not wanted <= delay <= MOST_OVER * wanted:
        raise Unmet(
            f"The {d.part.name}'s fault delay is always {periods} DPWM periods, here "
            f"{render(delay, 's', 3)}. Leave out --fault-delay, or change --dpwm."
        )
    if wanted and delay > 1.1 * wanted:
        d.warnings.append(f"This part's fault delay is fixed, at {render(delay, 's', 3)}.")
    return delay


def _scaled(
    d: Draft,
    key: str,
    wanted: float | None,
    flag: str,
    preferred: Callable[[float], float],
    what: str,
) -> float:
    """Choose the parameter that the sheet's figure `key` goes by, if any. Gives that figure."""
    row = next(row for row in d.sheet.rows if row.get("key") == key)
    if "scales" not in row:
        return d.sheet.typical(key, {})
    ((name, (_, power)),) = row["scales"].items()
    parameter = d.known[name]
    if wanted and name in d.fixed:
        raise InputError(f"{flag} and {name} set the same thing, and {name} is held")

    def figure(value: float) -> float:
        return d.sheet.typical(key, {name: value})

    def rounded(value: float) -> float:
        near = min(max(preferred(value), parameter.minimum), parameter.maximum)
        return near if abs(near / value - 1) < 0.02 else preferred(value)

    usual = parameter.default
    ends = sorted((figure(parameter.minimum), figure(parameter.maximum)))
    remedy = f"Keep {flag} within {' to '.join(render(end, row['unit'], 3) for end in ends)}"
    if wanted:
        value = usual * (wanted / figure(usual)) ** (1 / power)
        value = d.choose(name, value, rounded, "", remedy=remedy)
    else:
        value = d.keep(name)
    d.tell(name, f"{what} {render(figure(value), row['unit'], 3)}.")
    return figure(value)


def _synchronise(d: Draft, hertz: float) -> None:
    steps, slowest = d.sheet.facts["dpwm_steps"], d.sheet.facts["slowest_sync"]
    if not slowest <= hertz * steps <= FASTEST_SYNC:
        raise Unmet(
            f"The {d.part.name} chops at {render(d.dpwm_hertz, 'Hz')}, or at "
            f"{render(slowest / steps, 'Hz')} to {render(FASTEST_SYNC / steps, 'Hz', 3)} from a "
            "clock on MODE. Change --dpwm."
        )
    d.dpwm_hertz, d.settings["mode_sync"] = hertz, {"frequency": render(hertz * steps, "Hz", 6)}
