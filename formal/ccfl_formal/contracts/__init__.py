"""What a block does at its own ports, where the part's pins cannot show it.

Contracts know little of the datasheet. They close the gap between a figure that holds to a few per
cent and the exact count behind it. One that cannot be applied is a failure.
"""

from collections.abc import Callable
from typing import Any

from amaranth import Cat

from ccfl.blocks.capacitor import Capacitor
from ccfl.blocks.dimming.adc import SuccessiveApproximation, TrackingAdc
from ccfl.blocks.dimming.als import AlsFollower
from ccfl.blocks.dimming.dpwm import Dpwm
from ccfl.blocks.dimming.duty import DutyCounter, DutyScaler
from ccfl.blocks.dimming.pll import Pll
from ccfl.blocks.power.bridge import FullBridge
from ccfl.blocks.power.delay import AdaptiveDelay
from ccfl.blocks.power.dual_loop import DualLoop
from ccfl.blocks.power.ignition import Ignition
from ccfl.blocks.power.lamp_sense import EarlyCrossing, HalfWaveLoad, LampPair
from ccfl.blocks.power.on_time import OnTime
from ccfl.blocks.power.oscillator import SweptOscillator
from ccfl.blocks.power.overtime import Overtime
from ccfl.blocks.power.regulator import CurrentLoop
from ccfl.blocks.power.resonant import ResonantBridge
from ccfl.blocks.power.resonant_inverter import ResonantInverter
from ccfl.blocks.power.royer import BuckRoyer
from ccfl.blocks.power.sweep import CurrentGauge, SweepLoop
from ccfl.blocks.protection.peaks import PeakDetector
from ccfl.blocks.ramp import EvenStream, Ramp, SmoothStream
from ccfl.blocks.timers import Ticker, Timeout
from ccfl.part import Part

from ..harness import Harness
from . import counters, dimming, duty, ignition, loops, power, protection, sweep

CONTRACTS: dict[str, dict[type, Callable[[Harness, Any, Part], None]]] = {
    "timeout_contract": {Timeout: counters.timeout},
    "ticker_contract": {Ticker: counters.ticker},
    "capacitor_contract": {Capacitor: counters.capacitor},
    "ramp_contract": {
        Ramp: counters.ramp,
        SmoothStream: loops.smooth_stream,
        EvenStream: loops.even_stream,
    },
    "dpwm_starts_dim": {Dpwm: dimming.chopper, TrackingAdc: dimming.tracking},
    "als_within_limits": {AlsFollower: dimming.als_limits},
    "pll_contract": {Pll: dimming.pll},
    "measuring_contract": {
        SuccessiveApproximation: duty.search,
        DutyScaler: duty.scaler,
        DutyCounter: duty.counter,
        Pll: dimming.pll_steps,
        AdaptiveDelay: loops.adaptive_delay,
    },
    "bridge_contract": {FullBridge: power.full_bridge},
    "resonant_contract": {ResonantBridge: power.resonant_bridge},
    "royer_contract": {BuckRoyer: power.royer},
    "peak_contract": {PeakDetector: protection.peak_detector},
    "duty_cap": {SweptOscillator: power.duty_cap},
    "ignition_contract": {
        Ignition: ignition.ignition,
        ResonantInverter: ignition.inverter,
        LampPair: ignition.lamp_pair,
        HalfWaveLoad: ignition.half_wave_load,
        EarlyCrossing: ignition.early_crossing,
    },
    "loop_contract": {
        CurrentLoop: loops.current_loop,
        DualLoop: loops.dual_loop,
        Overtime: loops.overtime,
    },
    "sweep_contract": {
        SweepLoop: sweep.sweep_loop,
        CurrentGauge: sweep.gauge,
        OnTime: sweep.on_time,
        SweptOscillator: sweep.oscillator,
    },
}


REGULATION = {f"{name}_contract" for name in ("ramp", "measuring", "ignition", "loop", "sweep")}
"""No rule rests on these."""


def add_contracts(h: Harness, part: Part) -> None:
    h.unneeded |= REGULATION
    for name, contracts in CONTRACTS.items():
        for kind, contract in contracts.items():
            for path in h.paths(kind):
                with h.serving(name), h.inside(path):
                    contract(h, h.block(""), part)
    with h.serving("sweep_contract"):
        if h.has("olf_over"):
            sweep.bursts(h)
    with h.serving("ignition_contract"):
        if h.has("crossing"):
            ignition.half_wave_inverter(h)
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
