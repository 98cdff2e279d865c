"""The sources of brightness that the pins do not give away, and the PLL."""

from amaranth import Cat, Mux

from ccfl.blocks.dimming.adc import TrackingAdc
from ccfl.blocks.dimming.als import AlsFollower
from ccfl.blocks.dimming.dpwm import Dpwm
from ccfl.blocks.dimming.pll import Pll, Pump
from ccfl.part import Part
from ccfl_sim.sheets import sheet_of

from ..harness import Harness
from .words import counts

LOCK_WINDOW = 128e-6


def chopper(h: Harness, block: Dpwm, part: Part) -> None:
    """A period that starts with a code not yet to be trusted is at the floor."""
    taken = Mux(h["unsure"], 0, h["code"])
    h.becomes(h["held"], Mux(h["restart"] | h["wrap"], taken, h["held"]))


def tracking(h: Harness, block: TrackingAdc, part: Part) -> None:
    """After a time out of use, the code is not trusted for as long as it keeps falling."""
    code, too_high = h.nets("code", "too_high")
    in_use = h["/powered"] & (h["/mode_analog_synced"] if part.registers else 1)
    h.holds(too_high, when=h.past(~in_use))
    h.holds(too_high, when=h.past(too_high) & (code < h.past(code)))


def als_limits(h: Harness, block: AlsFollower, part: Part) -> None:
    """Four cycles after the mode or a limit was last written. Until there has been a reading,
    the period is at the floor."""
    low, high, in_use, unscaled = h.nets(
        "/regs.alsll", "/regs.alshl", "/regs.als_ctl", "/regs.pwm_md"
    )
    level, unread = h["level"], h["/first_period"]
    settings = Cat(low, high, unscaled)
    steady = in_use & ~unread & (settings == h.past(settings))
    settled = h.counter("settled", 4, clear=~steady) >= 4
    h.holds(h["/regs.brt_value"] == h["/chopper.code"])  # What register 0x00 reads in these modes.
    h.holds(h["/chopper.unsure"], when=in_use & unread)
    h.holds(~(h["move"] & h.past(h["move"])))
    h.holds((level <= high) & (level >= Mux(low > high, high, low)), when=steady & settled)
    h.holds(h["/chopper.code"] == level, when=steady & settled & unscaled)

    # It moves once in as many DPWM periods as the datasheet gives for the delay bits.
    rows = [row for row in sheet_of(type(part)).rows if row["probe"] == "als_delay"]
    waited, period = h.nets("waited", "period")
    due = Cat(
        (h["delay"] == row["args"]["bits"]) & (waited + 1 >= row["typ"]) for row in rows
    ).any()
    h.becomes(waited, Mux(~h["enable"] | period & due, 0, waited + period))
    h.becomes(h["move"], period & due & (h["reading"] != level))
    h.becomes(h["up"], h["reading"] > level)
    counts(
        h,
        level,
        (~h["enable"], h["start"]),
        (h["move"] & h["up"] & (level < high), level + 1),
        (h["move"] & ~h["up"] & (level > low), level - 1),
        (level >= high, high),
        (level <= low, low),
    )


def pll(h: Harness, block: Pll, part: Part) -> None:
    """While it tracks, its period is within 3 % of the lock range. While `lock` is high, the edges
    of the reference and of DPWM are at most LOCK_WINDOW apart."""
    integral, pump, tracking, lock = h.nets("integral", "pump", "tracking", "lock")
    period, rate = integral[2:], part.clock.hertz / block.ticker.whole
    slowest, fastest = sheet_of(type(part)).facts["lock_range"]
    in_range = (period >= block.shortest) & (period <= block.longest)
    bounds_fit = rate / block.shortest < fastest * 1.03 and rate / block.longest > slowest * 0.97
    h.holds(in_range & bounds_fit | ~tracking & (integral == integral.init))
    h.holds((pump <= Pump.SLOWER.value) & ~(h["edge"] & h.past(h["edge"])))
    h.holds(pump == Pump.IDLE, when=~tracking)

    # The ghost pairs each edge with an end of period, and times the wait for the second.
    waiting = h.ghost("waiting", 2)
    both = waiting | h["edge"] | h["wrap"] << 1
    h.update(waiting, Mux((both == 3) | ~tracking | h["align"], 0, both))
    window = round(rate * LOCK_WINDOW)
    apart = h.counter("apart", 2 * window, clear=waiting == 0, when=h["ticker.tick"])
    count = h["window.count"]
    h.holds(tracking, when=lock)
    h.holds(pump == waiting, when=tracking)
    h.holds((count == apart - block.window) & (count <= 0), when=tracking & (waiting != 0))
    h.holds(apart <= window, when=lock & (waiting != 0))


def pll_steps(h: Harness, block: Pll, part: Part) -> None:
    """It sets out from the period that it measured, and then follows the pump."""
    integral, pump, tracking = h.nets("integral", "pump", "tracking")
    period = integral[2:]
    measured, tick, absent = h.nets("measured", "ticker.tick", "absent")
    counts(h, measured, (h["edge"], tick), (~absent, measured + tick))
    h.becomes(h["in_range"], (measured >= block.shortest) & ~absent)
    h.becomes(h["may_grow"], period < block.longest)
    h.becomes(h["may_shrink"], period > block.shortest)
    counts(
        h,
        integral,
        (absent | h["edge"] & ~h["in_range"], 4 * block.free),
        (h["edge"] & ~tracking, 4 * measured + 2),
        (tick & (pump == Pump.SLOWER.value) & h["may_grow"], integral + 1),
        (tick & (pump == Pump.FASTER.value) & h["may_shrink"], integral - 1),
    )
    left, late_half = h.nets("left", "late_half")
    half_speeds = Mux(pump == Pump.FASTER.value, 4, Mux(pump == Pump.SLOWER.value, 1, 2))
    spent = half_speeds * (block.half_steps // 2)
    counts(h, left, (h["align"], period), (left < 0, left + period), (tick, left - spent))
    h.becomes(h["middle"], (left < 0) & ~late_half & ~h["align"])
