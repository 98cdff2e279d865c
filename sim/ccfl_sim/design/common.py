"""The steps that every part's procedure has."""

import math

from ccfl import InputError
from ccfl import features as f
from ccfl.units import render

from .draft import ROOT_2, YOURS, Draft, Unmet
from .preferred import E12, E24, E96, Series

RATED_AMPS = 6e-3
"""At which `r_lamp` is defined."""
HOLDING_AMPS = 0.3e-3
OVER_STRIKE, OVER_HOLDING = 1.25, 1.15
"""The voltage limit's least margins. Both are ours."""
SWITCH_MARGIN = 1.25
LOWEST_ILIM = 0.1
FASTEST_SYNC = 100e3


def lamp(d: Draft) -> None:
    needs, reason = d.needs, "The lamp: its voltage and current, as a resistance at 6 mA."
    ohms = needs.volts / needs.amps
    if d["lamp_tau"]:
        ohms = needs.volts / RATED_AMPS * (needs.amps / RATED_AMPS) ** d["lamp_slope"]
    d.choose("r_lamp", ohms, _four_digits, reason)
    d.rate("r_lamp", W=needs.volts * needs.amps)
    d.choose("lamp_strike", needs.strike, float, "The lamp's strike voltage, RMS.")


def _four_digits(value: float) -> float:
    return float(f"{value:.4g}")


def sense_resistor(d: Draft) -> None:
    reference, half_wave = d.sheet.facts["reference"], d.sheet.facts["half_wave"]
    mean_per_rms = ROOT_2 / math.pi * (1 if half_wave else 2)
    reason = (
        f"The lamp current's {'half' if half_wave else 'full'}-wave average must give "
        f"{render(reference, 'V')}."
    )
    wanted = reference / (mean_per_rms * d.needs.amps)
    ohms = d.choose("r_sense", wanted, E96.nearest, reason, remedy="Change --lamp-amps")
    d.rate("r_sense", A_rms=d.needs.amps, W=d.needs.amps**2 * ohms)


def _strike(d: Draft) -> float:
    """Of the harder lamp."""
    return max(d.needs.strike, d.fixed.get("lamp2_strike", 0) * (d.lamps == 2))


def wanted_limit(d: Draft, to_lamp: float = 1) -> tuple[float, str]:
    """The secondary's, RMS, and why. `to_lamp` of it reaches a lamp that is not lit."""
    needs = d.needs
    if needs.limit:
        return needs.limit, "no more than --limit-volts"
    slope = d["lamp_slope"] if d["lamp_tau"] else 0
    faint = OVER_HOLDING * needs.volts * (needs.amps / HOLDING_AMPS) ** slope
    if faint > OVER_STRIKE * _strike(d):
        return faint / to_lamp, "above what the lamp needs when it has all but gone out"
    return OVER_STRIKE * _strike(d) / to_lamp, "a quarter above what strikes the lamp"


def voltage_limit(
    d: Draft, name: str, series: Series, *, other: float, times: float = 1, to_lamp: float = 1
) -> None:
    """Choose the arm `name` of the divider. The secondary has `times` the divider's input."""
    unit = d.sheet.facts["limit_peak"] * times / ROOT_2
    (volts, why), least = wanted_limit(d, to_lamp), _strike(d) / to_lamp
    lowers = name.endswith("bottom")  # A larger one lowers the limit.

    def limit_with(value: float) -> float:
        return float(unit * (1 + (other / value if lowers else value / other)))

    def rounded(value: float) -> float:
        """Under a limit of the user's, a finer series may be needed to stay above the strike."""
        down = bool(d.needs.limit) != lowers
        near = [each.at_most(value) if down else each.at_least(value) for each in (series, E96)]
        return near[limit_with(near[0]) < 1.1 * least]

    ratio = max(volts / unit - 1, 1)
    wanted, reason = other / ratio if lowers else other * ratio, f"Sets the voltage limit, {why}."
    remedy = "Change the strike voltage or the limit"
    limit = limit_with(d.choose(name, wanted, rounded, reason, remedy=remedy))
    d.limit_peak, shown = ROOT_2 * limit, f"{render(limit, 'V', 3)} RMS"
    d.entries[name].reason += f" The limit is {shown}."
    cure = f"Change {name}" if name in d.fixed else "Raise --limit-volts"
    if limit < least:
        divided = ", since the ballast and the stray capacitance divide it" * (to_lamp < 1)
        needed = f"the lamp needs {render(least, 'V', 3)} to strike{divided}"
        raise Unmet(f"The voltage limit would be {shown}, and {needed}. {cure}.")
    if d.needs.limit and limit > 1.01 * d.needs.limit:
        raise Unmet(f"The voltage limit would be {shown}, which is above --limit-volts. {cure}.")


def switches(d: Draft, amps: float, why: str) -> None:
    """`amps` is the peak that the current limit must clear."""
    threshold, typical = d.keep("v_limit", "The part's current-limit threshold."), d["r_ds"]
    reason = f"The switches set the current limit, which must clear {why}."
    ohms = d.choose(
        "r_ds",
        min(threshold / amps, typical),
        lambda ohms: typical if ohms >= typical else E12.at_most(ohms),
        reason,
        remedy="Raise the supply's low end, or v_limit",
    )
    if d.sheet.facts.get("adjustable_limit") and d.lessons.factor("v_limit") < 1:
        reason, least = (
            "Set with ILIM, to keep a short's current down.",
            max(amps * ohms, LOWEST_ILIM),
        )
        threshold = d.choose(
            "v_limit", threshold, lambda v: min(E24.at_least(max(v, least)), threshold), reason
        )
    d.rate("r_ds", V=SWITCH_MARGIN * d.needs.supply[1], A_peak=d.primary_peak(threshold / ohms))


def timers(d: Draft) -> None:
    needs, sheet = d.needs, d.sheet
    d.dpwm_hertz = _scaled(d, "dpwm_hertz", needs.dpwm, "--dpwm", E96, "DPWM at")
    if needs.dpwm and abs(d.dpwm_hertz / needs.dpwm - 1) > 0.02:
        _synchronise(d, needs.dpwm)
    if d.part.has(f.TFLT):
        _scaled(d, "open_delay", needs.fault_delay, "--fault-delay", E12, "An open lamp latches in")
    elif needs.fault_delay:
        periods = sheet.facts["lamp_out_periods"]
        if abs(periods / d.dpwm_hertz / needs.fault_delay - 1) > 0.1:
            raise Unmet(
                f"The {d.part.name}'s fault delay is always {periods} DPWM periods, here "
                f"{render(periods / d.dpwm_hertz, 's', 3)}. Leave out --fault-delay."
            )


def _scaled(
    d: Draft, key: str, wanted: float | None, flag: str, series: Series, what: str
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
        near = min(max(series.nearest(value), parameter.minimum), parameter.maximum)
        return near if abs(near / value - 1) < 0.02 else series.nearest(value)

    usual = parameter.default
    ends = sorted((figure(parameter.minimum), figure(parameter.maximum)))
    remedy = f"Keep {flag} within {' to '.join(render(end, row['unit'], 3) for end in ends)}"
    if wanted:
        value = usual * (wanted / figure(usual)) ** (1 / power)
        value = d.choose(name, value, rounded, "", remedy=remedy)
    else:
        value = d.keep(name)
    result = f"{what} {render(figure(value), row['unit'], 3)}."
    d.entries[name].reason = f"{YOURS} {result}" if name in d.fixed else result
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


def loops(d: Draft) -> None:
    for name, loop in (("c_comp", "current"), ("c_cci", "current"), ("c_ccv", "voltage")):
        if d.has(name):
            d.keep(name, f"The datasheet's value for the {loop} loop. It is inside the core.")
