"""The steps that every part's procedure has."""

import math

from ccfl.units import render

from ..rig.rig import reference_gain
from .draft import ROOT_2, Draft, Unmet
from .preferred import E12, E24, E96, Series

RATED_AMPS = 6e-3
"""At which `r_lamp` is defined."""
HOLDING_AMPS = 0.3e-3
OVER_STRIKE, OVER_HOLDING = 1.25, 1.15
"""The voltage limit's least margins. Both are ours."""
AT_A_CORNER = 1.05
"""What is left of either with every tolerance against it."""
SWITCH_MARGIN = 1.25
LOWEST_ILIM = 0.1
FASTEST_CLOCK = 24e6
"""That a cure may ask for: every part builds for every board at it."""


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


def _reference_gain(d: Draft) -> float:
    return reference_gain({"v_reference": d["v_reference"]})


def sense_resistor(d: Draft) -> None:
    reference, half_wave = d.sheet.facts["reference"], d.sheet.facts["half_wave"]
    reference *= _reference_gain(d)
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


def wanted_limit(d: Draft, to_lamp: float = 1, spread: float = 1) -> tuple[float, str]:
    """The secondary's, RMS, and why.

    `to_lamp` of it reaches a lamp that is not lit, and tolerances may move it by `spread`.
    """
    needs = d.needs
    if needs.limit:
        return needs.limit / spread, "within --limit-volts"
    slope = d["lamp_slope"] if d["lamp_tau"] else 0
    faint = needs.volts * (needs.amps / HOLDING_AMPS) ** slope
    faint *= max(OVER_HOLDING, AT_A_CORNER * spread * (1 + d.tolerance("r_lamp")))
    strike = _strike(d) * max(OVER_STRIKE, AT_A_CORNER * spread * (1 + d.tolerance("lamp_strike")))
    if faint > strike:
        return faint / to_lamp, "above what the lamp needs when it has all but gone out"
    return strike / to_lamp, "to strike the lamp"


def voltage_limit(
    d: Draft, name: str, series: Series, *, other: str, times: float = 1, to_lamp: float = 1
) -> None:
    """Choose the arm `name` of the divider. The secondary has `times` the divider's input."""
    unit = d.sheet.facts["limit_peak"] * times / ROOT_2 * _reference_gain(d)
    spread = d.spread(name, other, "v_reference", *["turns"] * (times > 1))
    volts, why = wanted_limit(d, to_lamp, spread)
    strike = _strike(d) / to_lamp
    least = strike * (1 + d.tolerance("lamp_strike"))
    lowers = name.endswith("bottom")  # A larger one lowers the limit.

    def limit_with(value: float) -> float:
        return float(unit * (1 + (d[other] / value if lowers else value / d[other])))

    def rounded(value: float) -> float:
        """Under a limit of the user's, a finer series may be needed to stay above the strike."""
        down = bool(d.needs.limit) != lowers
        near = [each.at_most(value) if down else each.at_least(value) for each in (series, E96)]
        return near[limit_with(near[0]) < 1.1 * least * spread]

    ratio = max(volts / unit - 1, 1)
    wanted = d[other] / ratio if lowers else d[other] * ratio
    reason, remedy = f"Sets the voltage limit, {why}.", "Change the strike voltage or the limit"
    limit = limit_with(d.choose(name, wanted, rounded, reason, remedy=remedy))
    d.limit_peak, d.limit_spread = ROOT_2 * limit, spread
    shown = f"{render(limit, 'V', 3)} RMS"
    if spread > 1:
        shown += f" ({render(limit / spread, 'V', 3)} to {render(limit * spread, 'V', 3)})"
    d.tell(
        name,
        f"The limit is {shown}, {100 * (limit / strike - 1):.0f} % above what strikes the lamp.",
    )
    cure = f"Change {name}" if name in d.fixed else "Raise --limit-volts"
    if limit / spread < least:
        divided = ", since the ballast and the stray capacitance divide it" * (to_lamp < 1)
        needed = f"the lamp needs {render(least, 'V', 3)} to strike{divided}"
        raise Unmet(f"The voltage limit would be {shown}, and {needed}. {cure}.")
    if d.needs.limit and limit * spread > 1.01 * d.needs.limit:
        raise Unmet(f"The voltage limit would be {shown}, which is above --limit-volts. {cure}.")


def switches(d: Draft, amps: float, why: str, least_ohms: float = 0) -> None:
    """`amps` is the peak that the current limit must clear, and `least_ohms` gives way to that."""
    threshold, typical = d.keep("v_limit", "The part's current-limit threshold."), d["r_ds"]
    amps *= d.spread("r_ds", "v_limit", "v_reference")
    reason = f"The switches set the current limit, which must clear {why}."
    if typical < least_ohms <= threshold / amps:
        reason += " With much less, zero crossings would be lost, above all as a burst starts."
    elif typical < least_ohms:
        reason += " That allows less than would let a burst's first zero crossings be seen."
    ohms = d.choose(
        "r_ds",
        min(threshold / amps, max(typical, least_ohms), d.known["r_ds"].maximum),
        lambda ohms: (
            typical if typical <= ohms < E12.at_least(typical) * 1.2 else E12.at_most(ohms)
        ),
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


def core(d: Draft) -> None:
    """What is inside it. A value with no component of its own is given only if it must change."""
    for name, loop in (("c_comp", "current"), ("c_cci", "current"), ("c_ccv", "voltage")):
        if d.has(name):
            d.keep(name, f"The datasheet's value for the {loop} loop. It is inside the core.")
    if "r_del" in d.lessons.factors:
        d.choose("r_del", d["r_del"], float, "The zero-crossing delay.")
    if "clock" in d.lessons.factors and d["clock"] < FASTEST_CLOCK:
        d.choose("clock", d["clock"], lambda hertz: min(hertz, FASTEST_CLOCK), "The core's clock.")
