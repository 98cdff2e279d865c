"""What the power stages tell the loops, and what they do at the loops' word."""

from ccfl.blocks.power.bridge import FullBridge
from ccfl.blocks.power.oscillator import SweptOscillator
from ccfl.part import Part
from ccfl_sim.sheets import sheet_of

from ..harness import Harness


def full_bridge(h: Harness, block: FullBridge, part: Part) -> None:
    may_end = ~h["gh"].any() | (h.rules("on_for") + 1 >= block.min_on)
    h.holds(~h["gh"].any() & ~h["gl"].any(), when=h.past(h["brake"] & may_end))


def duty_cap(h: Harness, block: SweptOscillator, part: Part) -> None:
    """Past its minimum on-time, a pulse is on only in the first 45 % of its oscillator's cycle."""
    sheet, phase = sheet_of(type(part)), h.past(h["phase"])
    cap = int(sheet.figure("max_duty", part.values).bounds[1] * 2 ** len(phase))
    min_on = part.clock.at_most(sheet.figure("min_on", part.values).bounds[1])
    for leg, start in (("/gh1", 0), ("/gh2", 1 << len(phase) - 1)):
        stretched = h[leg] & (h.rules("on_for") >= min_on)
        h.holds((phase - start)[: len(phase)] <= cap, when=stretched)
