"""The resonant bridge's half-cycle is the checker's, whenever that is orderly."""

from amaranth import Value

from ccfl.blocks.power.delay import AdaptiveDelay
from ccfl.blocks.power.guard import Guard
from ccfl.blocks.power.lamp_sense import FullWaveSense
from ccfl.blocks.power.resonant import ResonantBridge
from ccfl.blocks.ramp import Ramp

from ..harness import Harness
from .bridge import Bridge, only
from .inputs import smoothed
from .time import counted, ticks_left


def timing(h: Harness) -> None:
    # In the cycle of a commutation, the checker still holds the half-cycle before.
    orderly = h.rules("orderly") & ~h.rules("commutated")
    with h.serving("max_off_time", "max_on_time"):
        waited = _watchdog(h, Bridge(h), orderly)
        with h.serving("pulses_when_asked"):
            _skips(h, Bridge(h), waited, orderly)
    with h.serving("commutates_at_zero", "commutates_only_when_due", "min_off_time_ends"):
        _crossing(h, Bridge(h), orderly)
    with h.serving("blanking"):
        _unsupplied(h, Bridge(h), orderly)


def _unbraked(h: Harness) -> Value:
    return h[f"{only(h, ResonantBridge)}.braking.expired"]


def _watchdog(h: Harness, b: Bridge, orderly: Value) -> Value:
    """Returns the cycles since the watchdog was last told to start again."""
    path, unbraked = only(h, ResonantBridge), _unbraked(h)
    on_for, off_for = h.rules("on_for", "off_for")
    block = h.block(path)
    with h.inside(path):
        restarts = h["bridge.half_cycle"] | h["bridge.ended"] | ~h["enable"]
        restarts |= h["bridge.brake"] & ~h["bridge.driving"]
        ticks = block.watchdog.ticks
        waited = h.counter("waited", ticks + 2, clear=restarts)
        h.holds(h["rearm"] == (waited == 0) & h.has_past)
        left = ticks_left(h, "watchdog")
        h.holds((left == ticks - waited) & (waited <= ticks + 1), when=waited != 0)
        h.holds(b.aged(waited), when=~b.drives & unbraked)
        h.holds((waited == b.block.dead + on_for) & (on_for < block.max_on), when=b.drives)
        h.holds(waited == off_for, when=orderly & unbraked & (b.recovers | b.freewheels))
        h.holds(~h["at_rest"] & ~h["starting"], when=orderly | b.breaks | b.drives)
    return waited


def _skips(h: Harness, b: Bridge, waited: Value, orderly: Value) -> None:
    skip_next, unpaired = (h[f"{only(h, Guard)}.{name}"] for name in ("skip_next", "unpaired"))
    h.holds(~skip_next & ~unpaired, when=orderly)
    h.holds(~unpaired, when=b.breaks | b.drives)
    for path in h.paths(FullWaveSense):
        h.holds(counted(h, f"{path}.silence")[0] <= h.rules("silent_for"))
    with h.inside(only(h, ResonantBridge)):
        unserved = h.rules("asked") & b.freewheels
        skips = h.counter("skips", 3, clear=~unserved, when=h["bridge.half_cycle"])
        half_cycle = h.block("watchdog").ticks + 2
        h.holds(h.rules("unserved_for") <= skips * half_cycle + waited, when=b.freewheels)
        h.holds(skips <= 2, when=b.freewheels)
        h.holds(~skip_next, when=b.freewheels & (skips >= 1))
        h.holds(~unpaired, when=b.freewheels & (skips == 2))


def _crossing(h: Harness, b: Bridge, orderly: Value) -> None:
    path, flowing_for = only(h, ResonantBridge), h.rules("flowing_for")
    unbraked, longest = _unbraked(h), h.block(path).longest_delay
    h.holds(h.rules("leg_2_pulses") == b.side, when=orderly)
    with h.inside(path):
        count, expired = counted(h, "flowing")
        h.holds(count <= flowing_for + 1, when=orderly)
        h.holds(expired | (count >= flowing_for), when=orderly & unbraked)
        h.holds(h.rules("may_have_flowed"), when=orderly & h["flowed"])
        h.holds(h.rules("may_have_crossed"), when=orderly & h["crossed"])
        h.holds(h["flowed"], when=orderly & unbraked & h.rules("surely_flowed"))
        wait = h["wait"] if longest else 0
        delayed = b.freewheels & h["crossed"] & (wait + h.rules("crossed_for") < longest)
        h.holds(delayed & h.rules("surely_calm"), when=orderly & h.rules("surely_crossed"))
        soon = b.drives | (wait == 0) | (wait + h.rules("off_for") <= longest)
        h.holds(h["crossed"] & soon, when=orderly & unbraked & h.rules("crossed_in_pulse"))
    if longest:
        delay = only(h, AdaptiveDelay)
        h.holds((wait <= longest) & (h[f"{delay}.delay"] <= longest))
        h.holds(h[f"{delay}.count"] <= longest << h.block(delay).dropped_bits)


def _unsupplied(h: Harness, b: Bridge, orderly: Value) -> None:
    """The queue of BATT's ones runs dry, and then neither the ramp nor the guard counts."""
    queued, phase = smoothed(h)
    quiet_for, on_for = h.rules("no_supply_for", "on_for")
    as_it_comes = ~h.rules("may_assume_supply")
    h.holds(8 * queued - phase + quiet_for <= 72, when=(queued != 0) & as_it_comes)
    guard, ramp = only(h, Guard), h[f"{only(h, Ramp)}.ramp"]
    uncounted = (h[f"{guard}.used"] == 0) & (ramp == ramp.init)
    h.holds(uncounted, when=b.drives & (quiet_for > on_for + 80) & as_it_comes)
    h.holds(h[f"{guard}.allowance"] != 0)
    h.holds(h[f"{guard}.used"] <= h[f"{guard}.allowance"])
    h.holds(~h[f"{guard}.peaked"], when=orderly)
