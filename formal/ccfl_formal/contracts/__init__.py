"""What a block does at its own ports, where the part's pins cannot show it.

Contracts know little of the datasheet. They close the gap between a figure that holds to a few per
cent and the exact count behind it. One that cannot be applied is a failure.
"""

from collections.abc import Callable
from typing import Any

from amaranth import Cat

from ccfl import features as f
from ccfl.blocks.capacitor import Capacitor
from ccfl.blocks.dimming.adc import SuccessiveApproximation, TrackingAdc
from ccfl.blocks.dimming.als import AlsFollower
from ccfl.blocks.dimming.dpwm import Dpwm
from ccfl.blocks.dimming.duty import DutyCounter, DutyScaler
from ccfl.blocks.dimming.pll import Pll
from ccfl.blocks.peaks import PeakDetector
from ccfl.blocks.power.bridge import FullBridge
from ccfl.blocks.power.controller import Controller
from ccfl.blocks.power.dual_loop import DualLoop
from ccfl.blocks.power.oscillator import SweptOscillator
from ccfl.blocks.power.overtime import Overtime
from ccfl.blocks.power.regulator import CurrentLoop
from ccfl.blocks.power.resonant import ResonantBridge
from ccfl.blocks.power.royer import BuckRoyer
from ccfl.blocks.power.sweep import SweepLoop
from ccfl.blocks.ramp import Ramp
from ccfl.blocks.timers import Ticker, Timeout
from ccfl.part import Part

from ..harness import Harness
from . import counters, dimming, duty, power, protection, regulation
from .self_check import add_self_check

CONTRACTS: dict[str, dict[type, Callable[[Harness, Any, Part], None]]] = {
    "timeout_contract": {Timeout: counters.timeout},
    "ticker_contract": {Ticker: counters.ticker},
    "capacitor_contract": {Capacitor: counters.capacitor},
    "ramp_contract": {Ramp: counters.ramp},
    "dpwm_starts_dim": {Dpwm: dimming.chopper, TrackingAdc: dimming.tracking},
    "als_within_limits": {AlsFollower: dimming.als_limits},
    "pll_contract": {Pll: dimming.pll},
    "measuring_contract": {
        SuccessiveApproximation: duty.search,
        DutyScaler: duty.scaler,
        DutyCounter: duty.counter,
        Pll: dimming.pll_steps,
    },
    "bridge_contract": {FullBridge: power.full_bridge},
    "resonant_contract": {ResonantBridge: power.resonant_bridge},
    "royer_contract": {BuckRoyer: power.royer},
    "peak_contract": {PeakDetector: protection.peak_detector},
    "duty_cap": {SweptOscillator: power.duty_cap},
    "bursts_follow_dpwm": {Overtime: regulation.overtime},
    "runs_only_a_lit_lamp": {Controller: regulation.states, SweepLoop: regulation.sweep_states},
    "no_wind_up": {
        CurrentLoop: regulation.comp,
        DualLoop: regulation.cci_and_ccv,
        SweepLoop: regulation.swept_comp,
    },
}

REGULATION = {
    "ramp_contract",
    "measuring_contract",
    "bursts_follow_dpwm",
    "runs_only_a_lit_lamp",
    "no_wind_up",
    "self_check_needs_a_still_wire",
    "self_check_needs_witnesses",
    "self_check_latches",
}
"""No rule rests on these."""


def add_contracts(h: Harness, part: Part) -> None:
    h.unneeded |= REGULATION
    for name, contracts in CONTRACTS.items():
        for kind, contract in contracts.items():
            for path in h.paths(kind):
                with h.serving(name), h.inside(path):
                    contract(h, h.block(""), part)
    with h.serving("verdict_contract"):
        if part.has(f.COMP_LOOP):
            protection.secondary(h, part)
        elif part.has(f.SWEEP_LOOP):
            protection.piezo(h)
        elif part.has(f.FIVE_BIT_REGISTER):
            protection.five_bit_status(h)
        if part.has(f.BUCK_SHORT):
            protection.buck_short(h)
    if part.has_self_check:
        add_self_check(h, part)
    with h.serving("reset_restores_power_up"):
        registers = [
            h[f"{path}.{scope.names[net]}"]
            for path, scope in h.design.scopes.items()
            for net in scope.driven
            if not net.value
        ]
        h.holds(Cat(register == register.init for register in registers).all(), when=~h.has_past)
