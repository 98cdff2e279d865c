"""Each timer, ramp and capacitor counts exactly as its parameters say."""

from amaranth import Mux

from ccfl.blocks.capacitor import Capacitor
from ccfl.blocks.ramp import Ramp
from ccfl.blocks.timers import Ticker, Timeout
from ccfl.part import Part

from ..harness import Harness


def timeout(h: Harness, block: Timeout, part: Part) -> None:
    count = h["count"]
    counted = Mux(h["tick"] & (count < 0), count + 1, count)
    restarted = Mux(h["restart"], -block.ticks, counted)
    cleared = (block.starts_expired << len(count) - 1) - block.ticks
    h.becomes(count, Mux(h["clear"], cleared, restarted))
    h.holds((h["expired"] == (count >= 0)) & (count.init == cleared))


def ticker(h: Harness, block: Ticker, part: Part) -> None:
    count, restart, longer = h["count"], h["restart"], 0
    if block.fraction:
        total = h["remainder"] + block.fraction
        longer = total >> block.fraction_bits
        h.becomes(
            h["remainder"],
            Mux(restart, 0, Mux(count < 0, total[: block.fraction_bits], h["remainder"])),
        )
    running = Mux(count < 0, block.whole - 2 + longer, count - 1)
    h.becomes(count, Mux(restart, block.whole - 2, running))
    h.holds(h["tick"] == (count < 0))


def capacitor(h: Harness, block: Capacitor, part: Part) -> None:
    charge, step = h.nets("charge", "step")
    room = Mux(step < 0, charge >= block.lowest, charge < block.highest)
    added = Mux(h["tick"] & room, (charge + step)[: len(charge)], charge)
    h.becomes(step, h["current"])
    h.becomes(charge, Mux(h["preset"], block.initial, added))


def ramp(h: Harness, block: Ramp, part: Part) -> None:
    ramp, run = h.nets("ramp", "run")
    climbed = Mux(h["batt"] & ~ramp[-1], (ramp + h["rate"])[: len(ramp)], ramp)
    h.becomes(ramp, Mux(run, climbed, block.foot << block.fraction_bits))
    level = block.fixed_level or h["level"]
    h.becomes(h["done"], run & (ramp >> block.fraction_bits >= level))
