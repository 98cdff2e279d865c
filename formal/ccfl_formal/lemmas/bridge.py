"""The full bridge's state shows on its gates."""

from amaranth import Cat, Mux, Value

from ccfl.blocks.power.bridge import FullBridge, State
from ccfl.blocks.power.resonant_inverter import ResonantInverter

from ..harness import Harness, Missing, lesser
from .time import beat_of, ticks_left, times_ticks


def only(h: Harness, kind: type) -> str:
    """Where the core keeps its one block of this kind."""
    for path in h.paths(kind):
        return path
    raise Missing(f"the core has no {kind.__name__}")


class Bridge:
    def __init__(self, h: Harness) -> None:
        self.path = only(h, FullBridge)
        self.block = block = h.block(self.path)
        state, self.age, self.side = (h[f"{self.path}.{n}"] for n in ("state", "age", "side"))
        self.recovers, self.freewheels, self.breaks, self.drives = (state == s for s in State)
        self.oldest = max(block.blanking, block.ring_down, block.min_on, block.min_off)

    def aged(self, cycles: Value) -> Value:
        return self.age == lesser(cycles, self.oldest)


def gates(h: Harness) -> None:
    on_for, off_for, dead_for = h.rules("on_for", "off_for", "dead_for")
    with h.serving("no_shoot_through", "dead_time_before_high", "dead_time_before_low"):
        b = Bridge(h)
        gh, gl = Cat(h.nets("gh1", "gh2")), Cat(h.nets("gl1", "gl2"))
        own = Mux(b.side, 0b10, 0b01)
        h.holds(h[f"{b.path}.enable"] == h.rules("running"))
        h.holds(gh == Mux(b.drives, own, 0))
        h.holds((gl == Mux(b.freewheels, 0b11, own ^ 0b11)) | b.recovers & (gl == 0))
        h.holds(b.age <= b.oldest)
        h.holds(b.age < b.block.dead, when=b.recovers | b.breaks)
        h.holds(dead_for == b.age, when=(b.recovers | b.breaks) & gl.any())
        h.holds(b.age <= Mux(b.side, *h.rules("gl2_off_for", "gl1_off_for")), when=b.breaks)
        h.holds(b.age <= off_for, when=~b.drives)
        h.holds(b.aged(on_for), when=b.drives)
    with h.serving("min_off_time"):
        b = Bridge(h)
        h.holds(off_for >= b.block.min_off - b.block.dead + b.age, when=b.breaks)
    with h.serving("current_limit"):
        b = Bridge(h)
        sensing = b.drives & (on_for >= b.block.blanking - 1)
        h.holds(h[f"{b.path}.sensing"] == sensing, when=b.breaks | b.drives)
    with h.serving("bridge_conducts", "rests_after_a_stop"):
        for path in h.paths(ResonantInverter):
            times_ticks(h, f"{path}.rest", h.rules("stopped_for"), beat_of(h, "slow"))
        _brake(h, Bridge(h))


def _brake(h: Harness, b: Bridge) -> None:
    timer = b.path.removesuffix("bridge") + "braking"
    unbraked_for, longest = h.rules("unbraked_for"), h.block(timer).ticks
    left = ticks_left(h, timer)
    finishing_a_pulse = b.drives & (left + b.age >= longest - 1) & (b.age < b.block.min_on)
    h.holds(unbraked_for + left < longest, when=left >= 0)
    h.holds(b.recovers & (b.age == 0) | finishing_a_pulse, when=left >= 0)
    h.holds(unbraked_for <= longest + b.age, when=h.rules("all_off"))
