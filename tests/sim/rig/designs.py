"""Circuits drawn from the datasheets' design procedures, and a trial of one."""

import math
import random
from dataclasses import dataclass

import numpy as np

from ccfl import PARTS
from ccfl import features as f
from ccfl_sim.rig.findings import findings
from ccfl_sim.sheets import sheet_of
from tests.rtl.parts.closed_loop.helpers import bursts, light_of
from tests.support import lab

ROOT_2 = math.sqrt(2)
STRAY = 10e-12
CORES = {
    "max8759a": [("3.3n", "100k"), ("47n", "100k"), ("10n", "169k"), ("22n", "350k")],
    "max8722": [("3.3n", "353k"), ("47n", "100k"), ("10n", "169k"), ("4.7n", "120k")],
    "max1895": [("10n", "1n"), ("100n", "10n"), ("1u", "33n"), ("47n", "4.7n")],
    "max1739": [("3.3n", "1n"), ("10n", "3.3n"), ("1u", "10n"), ("100n", "4.7n")],
    "max8785a": [("10n", "103k"), ("47n", "150k"), ("220n", "315k"), ("1u", "103k")],
}
"""Each core needs a build, so the circuits share a few, which reach to the ends of the ranges."""
PARAMETERS = {
    "max8759a": ("c_comp", "r_freq"),
    "max8722": ("c_comp", "r_freq"),
    "max1895": ("c_cci", "c_ccv"),
    "max1739": ("c_cci", "c_ccv"),
    "max8785a": ("c_comp", "r_lf"),
}


@dataclass
class Design:
    part: str
    values: dict
    settings: dict
    amps: float


def draw(part, core, seed):
    rng = random.Random(f"{part} {core} {seed}")
    sheet = sheet_of(PARTS[part])
    amps, volts = rng.uniform(4e-3, 8e-3), rng.uniform(500, 900)
    strike = volts * rng.uniform(1.4, 1.8)
    limit = strike * rng.uniform(1.3, 1.6) * ROOT_2  # The datasheets' is 1600 V, for 1000 V.
    lowest, highest = sheet.circuit["supply"]
    mean_per_rms = ROOT_2 / math.pi * (1 if sheet.facts["half_wave"] else 2)
    values = dict(zip(PARAMETERS[part], CORES[part][core], strict=True)) | {
        "realism": "typical",
        "seed": seed,
        "lamp_strike": strike,
        "r_lamp": volts / 6e-3 * (amps / 6e-3) ** 0.2,
        "r_sense": sheet.facts["reference"] / (mean_per_rms * amps),
    }
    divider = limit / sheet.facts["limit_peak"]
    stage = {f.RESONANT: _tank, f.ROYER: _royer, f.PIEZO: _piezo}[PARTS[part].features.stage]
    values |= stage(rng, volts=volts, strike=strike, supply=lowest, divider=divider)
    if "l_leakage" in values:
        values |= _current_limits(lab(part).circuit, values, limit)
    settings = {"vbatt": rng.choice([lowest, highest, *(rng.uniform(lowest, highest),) * 2])}
    if "c_cci" in values and rng.random() < 0.5:
        settings["mode_sync"] = {"frequency": rng.uniform(32e3, 100e3)}
    return Design(part, values, settings, amps)


def _tank(rng, volts, strike, supply, divider):
    turns = volts / (0.9 * supply) * rng.uniform(1, 1.2)
    henries, parallel = rng.uniform(0.25, 0.35), rng.uniform(10e-12, 22e-12)
    largest_series = turns**2 / (math.pi**2 * 30e3**2 * henries)
    return {
        "turns": turns,
        "l_leakage": henries,
        "c_series": largest_series * rng.uniform(0.25, 1),
        "c_parallel": parallel,
        "c_divider": parallel * divider,
    }


def _current_limits(typical, values, limit):
    """They must clear the current of the unloaded tank, at the voltage limit."""
    amps = limit * math.sqrt((values["c_parallel"] + STRAY) / values["l_leakage"])
    chosen = {"r_ds": min(0.095, typical["v_limit"] / (values["turns"] * amps))}
    if "c_isec" in typical:
        return chosen | {"c_isec": 82e-9}  # UL's limit allows up to 90 nF.
    return chosen | ({"r_isec": min(40.2, 1.217 / (1.2 * amps))} if "r_isec" in typical else {})


def _royer(rng, volts, strike, supply, divider):
    """The datasheet has no procedure. The centre tap peaks at π/2 of the supply, and the ballast
    and the stray capacitance divide what the secondary makes of that."""
    ballast = rng.uniform(18e-12, 33e-12)
    divided = (ballast + STRAY) / ballast
    turns = strike * ROOT_2 * divided / (math.pi / 2 * supply) * rng.uniform(1.15, 1.4)
    return {
        "turns": turns,
        "c_ballast": ballast,
        "c_tank": rng.uniform(68e-9, 120e-9),
        "r_ctfb_top": 10e3 * (divider * divided / turns - 1),
    }


def _piezo(rng, volts, strike, supply, divider):
    """The transformer is ours: it is scaled to the lamp, and its Q and resonance vary."""
    q, detuning = 2 ** rng.uniform(-1, 1), rng.uniform(0.98, 1.02)
    return {
        "turns": 90 * (volts / 650) * rng.uniform(1, 1.1),
        "c_output": 25e-12 * (650 / volts) ** 2,
        "l_motion": 540e-6 * q / detuning**2,
        "c_motion": 16e-9 / q,
        "r_vfb_bottom": 1.4e6 / divider,
    }


@dataclass
class Trial:
    """`flicker` is the furthest that a dim burst's light is from their mean, as a fraction."""

    latching: bool
    full_amps: float
    flicker: float
    findings: dict


def trial(design):
    """At full brightness, and then at the lowest."""
    rig = lab(design.part, **design.values).powered(**design.settings)
    farads = rig.part.values.get("c_cci") or rig.part.values["c_comp"]
    found = {}

    def run(seconds):
        measured = rig.run(seconds)
        assert not rig.engine.cause.of_the_self_check, design
        found.update(findings(rig))
        return measured

    rig.dim(1)
    rig.enable()
    for _ in range(2):
        run(0.035 + 0.5e6 * farads)
    full_amps = run(5e-3).lamp_amps
    rig.dim(0)
    run(0.1)
    tflt = rig.voltage("tflt") if rig.part.has(f.TFLT) else 0
    if not run(0.03).dpwm_hz:
        return Trial(bool(rig["fault"]), full_amps, 0, found)

    light = light_of(bursts(rig, 16, lambda: found.update(findings(rig))))
    # TFLT would reach its threshold in the end; a dark lamp would run out the other parts' timers.
    latching = rig.part.has(f.TFLT) and rig.voltage("tflt") > tflt + 0.01 or not light.any()
    flicker = np.abs(light / light.mean() - 1).max() if light.any() else 0
    for _ in range(4 * bool(latching)):
        run(0.02)
    return Trial(bool(latching), full_amps, float(flicker), found)
