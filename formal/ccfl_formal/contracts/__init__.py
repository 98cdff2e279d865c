"""What a block does at its own ports, where the part's pins cannot show it.

Contracts know little of the datasheet. They close the gap between a figure that holds to a few per
cent and the exact count behind it. One that cannot be applied is a failure.
"""

from collections.abc import Callable
from typing import Any

from amaranth import Cat

from ccfl.blocks.capacitor import Capacitor
from ccfl.blocks.dimming.adc import TrackingAdc
from ccfl.blocks.dimming.als import AlsFollower
from ccfl.blocks.dimming.dpwm import Dpwm
from ccfl.blocks.dimming.pll import Pll
from ccfl.blocks.power.bridge import FullBridge
from ccfl.blocks.power.oscillator import SweptOscillator
from ccfl.blocks.power.resonant import ResonantBridge
from ccfl.blocks.power.royer import BuckRoyer
from ccfl.blocks.protection.peaks import PeakDetector
from ccfl.blocks.ramp import Ramp
from ccfl.blocks.timers import Ticker, Timeout
from ccfl.part import Part

from ..harness import Harness
from . import counters, dimming, power, protection

CONTRACTS: dict[type, tuple[str, Callable[[Harness, Any, Part], None]]] = {
    Timeout: ("timeout_contract", counters.timeout),
    Ticker: ("ticker_contract", counters.ticker),
    Capacitor: ("capacitor_contract", counters.capacitor),
    Ramp: ("ramp_contract", counters.ramp),
    Dpwm: ("dpwm_starts_dim", dimming.chopper),
    TrackingAdc: ("dpwm_starts_dim", dimming.tracking),
    AlsFollower: ("als_within_limits", dimming.als_limits),
    Pll: ("pll_contract", dimming.pll),
    FullBridge: ("bridge_contract", power.full_bridge),
    ResonantBridge: ("resonant_contract", power.resonant_bridge),
    BuckRoyer: ("royer_contract", power.royer),
    PeakDetector: ("peak_contract", protection.peak_detector),
    SweptOscillator: ("duty_cap", power.duty_cap),
}


def add_contracts(h: Harness, part: Part) -> None:
    for kind, (name, contract) in CONTRACTS.items():
        for path in h.paths(kind):
            with h.serving(name), h.inside(path):
                contract(h, h.block(""), part)
    with h.serving("verdict_contract"):
        if h.has("isec_over"):
            protection.secondary(h, part)
        elif h.has("olf_over"):
            protection.piezo(h)
        elif part.registers:
            protection.five_bit_status(h)
        if h.has("buck_short"):
            protection.buck_short(h)
    with h.serving("reset_restores_power_up"):
        registers = [
            h[f"{path}.{scope.names[net]}"]
            for path, scope in h.design.scopes.items()
            for net in scope.driven
            if not net.value
        ]
        h.holds(Cat(register == register.init for register in registers).all(), when=~h.has_past)
