"""Striking a lamp, and telling that it has gone. No datasheet has these: the figures are ours."""

from amaranth import Mux

from ccfl.blocks.power.ignition import Ignition, Pace
from ccfl.blocks.power.lamp_sense import EarlyCrossing, HalfWaveLoad, LampPair
from ccfl.blocks.power.resonant_inverter import ResonantInverter
from ccfl.part import Part

from ..harness import Harness
from .words import counts, first_of, takes, wired


def ignition(h: Harness, block: Ignition, part: Part) -> None:
    lit, dark, driven, half_cycle, lag = h.nets("lit", "dark", "driven", "half_cycle", "lag")
    lost = lit & h["vanished"]
    unloaded = ~lit & dark & ~h["glowing"] & h["skipping"]
    h.becomes(lit, driven & ~h["restart"] & (h["strong"] | lit & ~lost))
    h.becomes(h["restart"], lost | unloaded & half_cycle)

    startled = lost | lit & h["surge"]
    wired(h, "braking", restart=startled)
    h.holds(h["brake"] == startled | ~h["braking.expired"])
    h.holds(block.braking.starts_expired)
    takes(h, part, block.braking.ticks, 2.5e-6)

    # A lamp gets as many half-cycles to catch up as it spent dark, up to seven.
    later, sooner = half_cycle & ~lit & dark & (lag < 7), half_cycle & lit & (lag > 0)
    counts(h, lag, (~driven, 0), (later, lag + 1), (sooner, lag - 1))
    h.holds(h["steady"] == lit & (lag == 0))

    can_pulse = h["level"] >= block.first_pulse
    h.holds(h["ready"] == lit | can_pulse & ~unloaded)
    stayed_lit = ~dark & (lag < 2) & ~h["two_lamps"]
    pace = first_of(
        (~h["on"] | h["steady"] | stayed_lit, Pace.LOOP.value),
        (~can_pulse, Pace.JUMP.value),
        (h["skipping"] | h["cut"], Pace.BACK_OFF.value),
        otherwise=Pace.GROW.value,
    )
    h.holds(h["pace"] == pace)


def inverter(h: Harness, block: ResonantInverter, part: Part) -> None:
    """How ignition, the loop and the bridge of the MAX8759A and MAX8722 answer each other."""
    enable, ifb, vfb_over, burst = h.nets("enable", "ifb", "vfb_over", "overtime.burst")
    steady, commutated, silent = h.nets("ignition.steady", "bridge.commutated", "silence.expired")
    wired(h, "silence", restart=ifb)
    takes(h, part, block.silence.ticks - block.bridge.longest_delay // 2, 3e-6)
    explained = h["conducting"] | h["shorted"] | h["vfb_under"]
    wired(h, "ignition", vanished=silent & ~explained | h["one_gone"], dark=silent)
    wired(h, "ignition", on=burst & ~h["shorted"], strong=h["conducting"], two_lamps=h["two_lamps"])
    wired(h, "ignition", skipping=h["bridge.skipping"], cut=h["bridge.cut"], half_cycle=commutated)
    wired(h, "overtime", counting=~steady, enable=enable, roll_call=h["slow_tick"], current=ifb)

    overcurrent = h["overcurrent"]
    h.becomes(overcurrent, h["isec_over"] | overcurrent & enable & ~commutated)
    wired(h, "loop", overload=overcurrent | vfb_over & steady, saturated=h["bridge.saturated"])
    wired(h, "loop", enable=enable & ~h["ignition.restart"], on=burst, ready=h["ignition.ready"])
    wired(h, "bridge", brake=h["ignition.brake"])
    if block.bridge.longest_delay:
        wired(h, "bridge", delay=Mux(h["ignition.lit"], h["delay"], 0))

    at_limit = h["at_limit"]
    counts(h, at_limit, (vfb_over, 0b11), (h["slow_tick"], at_limit >> 1))
    h.becomes(h["unloaded"], at_limit[0] & ~steady)


def lamp_pair(h: Harness, block: LampPair, part: Part) -> None:
    under, apart, equal, two_lamps = h.nets("under", "apart", "equal", "two_lamps")
    unequal, gone, gone_if_unequal = block.counts
    for cycles, seconds in zip(block.counts, (0.67e-6, 1e-6, 2.67e-6), strict=True):
        takes(h, part, cycles, seconds)
    h.becomes(two_lamps, two_lamps | under[1])
    one_alone = two_lamps & (under[0] != under[1])
    counts(h, apart, (~one_alone, 0), (apart < gone_if_unequal, apart + 1))
    caught_up_late = (under == 0) & (apart >= unequal)
    counts(h, equal, (one_alone, equal), (h["restart"], 1), (caught_up_late, 0))
    h.holds(h["one_gone"] == (apart >= Mux(equal, gone, gone_if_unequal)))


def half_wave_load(h: Harness, block: HalfWaveLoad, part: Part) -> None:
    current, voltage, clear, balance = h.nets("current", "voltage", "clear", "balance")
    for name, tick, ticks in (("silence", voltage, 8), ("faded", h["slow_tick"], 2)):
        wired(h, name, clear=clear & ~current, restart=current, tick=tick)
        h.holds(h.block(name).ticks == ticks and h.block(name).starts_expired)
    h.holds((h["dark"] == h["silence.expired"]) & (h["glowing"] == ~h["faded.expired"]))
    gains, loses = current & ~voltage & (balance < 15), voltage & ~current & (balance > -16)
    counts(h, balance, (clear, -16), (gains, balance + 1), (loses, balance - 1))
    h.holds(h["strong"] == (balance >= 0))


def early_crossing(h: Harness, block: EarlyCrossing, part: Part) -> None:
    commutated, length, left, pulsed = h.nets("commutated", "length", "left", "pulsed")
    takes(h, part, block.margin, 170e-9)
    h.becomes(pulsed, ~commutated & (pulsed | h["driving"]))
    counts(h, length, (commutated, 0), (length != block.longest, length + 1))
    expected = length - length // 16 - block.margin
    counts(h, left, (commutated, expected - 1), (left >= 0, left - 1))
    regular = pulsed & (left < 0) & (length != block.longest)
    wired(h, "steady", restart=commutated & ~regular, tick=commutated)
    h.holds(h.block("steady").ticks == 4)
    h.holds(h["early"] == h["steady.expired"] & pulsed & (left >= 0))


def half_wave_inverter(h: Harness) -> None:
    """The same for the MAX1895, which sees half of each cycle."""
    dark, active, lit = h.nets("load.dark", "loops.active", "ignition.lit")
    unseen, vfb_over = h.nets("ifb_under_synced", "vfb_over_synced")
    wired(h, "load", clear=~active, slow_tick=h["slow.tick"])
    wired(h, "ignition", strong=~dark & (h["load.strong"] | h["loops.caught_up"]))
    wired(h, "ignition", vanished=dark & unseen, surge=vfb_over & ~h.past(vfb_over))
    wired(h, "ignition", skipping=h["bridge.skipping"], cut=h["bridge.cut"])
    wired(h, "loops", overload=vfb_over & h["ignition.steady"], saturated=h["bridge.saturated"])
    wired(h, "loops", ready=h["ignition.ready"], restart=h["ignition.restart"])
    wired(h, "bridge", pulse=active & ~(h["crossing.early"] & lit & unseen))
    h.holds(h["loops.caught_up"] == (h["loops.lead"] >= 0))
