"""What the power stages do at the loops' word, and what they tell the loops."""

from amaranth import Mux

from ccfl.blocks.block import SYNCHRONISER
from ccfl.blocks.power.bridge import FullBridge, State
from ccfl.blocks.power.oscillator import SweptOscillator
from ccfl.blocks.power.resonant import ResonantBridge
from ccfl.blocks.power.royer import BuckRoyer
from ccfl.part import Part
from ccfl_sim.sheets import sheet_of

from ..harness import Harness
from .words import takes, wired


def full_bridge(h: Harness, block: FullBridge, part: Part) -> None:
    high, on_for, freewheeling = h.rules("high", "on_for", "freewheeling")
    stop, commutate, commutated = h.nets("stop", "commutate", "half_cycle")

    # A pulse ends when it is told to, once it has had its minimum on-time; and only then.
    long_enough = on_for + 1 >= block.min_on
    limited = high & h.rules("current_over") & (on_for + 1 >= block.blanking)
    ends = limited | high & long_enough & (stop | h["overdue"] | commutate)
    halted = ~h["enable"] | h["brake"] & (~high | long_enough)
    h.holds(h["limited"] == limited)
    h.holds(block.blanking - SYNCHRONISER >= h.figures["BLANKING_MIN"])
    h.holds(h.rules("all_off"), when=h.past(halted))
    h.holds(high == h.past(~ends), when=h.past(high & ~halted))
    h.holds(high == h.past(h["driving"] & ~ends & ~halted))

    # A half-cycle starts as soon as the minimum off-time allows.
    rested = h["age"] + 1 >= block.min_off - block.dead
    h.holds(2 * h.figures["DEAD_TIME"] < block.min_off <= h.figures["MIN_OFF_MAX"])
    h.holds(commutated == (freewheeling & commutate & rested))
    h.becomes(h["side"], h["side"] ^ commutated)
    h.holds(h.rules("commutated") == h.past(commutated & h["pulse"] & ~halted))
    h.holds(h["age"] == 0, when=h.past(commutated | ends | halted) | ~h.has_past)

    blanked = (h["state"] != State.BREAK.value) & (h["age"] + 2 >= block.blanking)
    h.becomes(h["sensing"], ~commutated & ~halted & (h["sensing"] | blanked))
    if h.has("saturated"):
        forgotten = halted | commutated & ~h["pulse"]
        h.becomes(h["saturated"], ~forgotten & Mux(ends, ~stop, h["saturated"]))
    if h.has("ringing"):
        h.holds(h["ringing"] == (~high & (h["age"] + 1 < block.ring_down)))
    if h.has("overcurrent"):
        over = Mux(h["side"], h["lx_over"][0], h["lx_over"][1])
        over = Mux(freewheeling, h["lx_over"].any(), over)
        h.holds(h["overcurrent"] == over & h["sensing"] & ~h["ringing"])


def resonant_bridge(h: Harness, block: ResonantBridge, part: Part) -> None:
    enable, commutated = h.nets("enable", "bridge.half_cycle")
    begins, brake = commutated | ~enable, h["brake"] | ~h["braking.expired"]
    for port in ("gh", "gl", "driving", "half_cycle", "limited", "overcurrent", "saturated"):
        if h.has(port):
            h.holds(h[port] == h[f"bridge.{port}"])
    pulse = h["pulse"] & ~brake
    wired(h, "bridge", brake=brake, stop=h["stop"], pulse=pulse)
    wired(h, "braking", restart=h["brake"])
    takes(h, part, block.braking.ticks, 2.5e-6)

    # It commutates `delay` after a crossing, or at the maximum off-time, or from rest.
    under = Mux(h["bridge.side"], h["lx_under"][0], h["lx_under"][1])
    crossing = h["crossed"] | h["flowed"] & under & ~h["bridge.ringing"]
    h.holds((h["flowing.restart"] == under | commutated | brake) & ~h["flowing.clear"])
    h.becomes(h["flowed"], ~begins & (h["flowed"] | h["flowing.expired"]))
    h.becomes(h["crossed"], ~begins & crossing)
    h.becomes(
        h["at_rest"], Mux(begins, ~enable | ~pulse & (h["at_rest"] | ~crossing), h["at_rest"])
    )
    due = crossing
    if block.longest_delay:
        wait = h["wait"]
        h.becomes(wait, Mux(crossing, wait - (wait != 0), h["delay"])[: len(wait)])
        due &= wait == 0
    typical = part.clock.cycles(sheet_of(type(part)).typical("max_off", part.values))
    h.holds(block.watchdog.ticks + 2 + block.bridge.dead == typical)
    timed_out = h["watchdog.expired"] & ~h["rearm"]
    starting = h.past(h["at_rest"] & pulse & ~commutated)
    h.holds(h["bridge.commutate"] == due | timed_out | starting)
    on_for = h.rules("on_for")
    h.holds(h["bridge.overdue"] == (on_for + 1 == block.max_on), when=h.rules("high"))


def royer(h: Harness, block: BuckRoyer, part: Part) -> None:
    dh, enable, stop, starts = h.nets("dh", "enable", "stop", "pulse")
    due = h["age"] == block.min_off - 1
    toggles = h["overdue"] | h["listening"] & h.past(h["sync"]) & ~h["sync"]
    ends = dh & (stop | h["cs_over"] | toggles)
    h.becomes(dh, enable & ~ends & Mux(due, starts, dh))
    h.becomes(h["saturated"], enable & Mux(ends, ~stop, h["saturated"] & ~(due & ~starts)))
    h.becomes(h["side"], h["side"] ^ (enable & toggles))
    if h.has("limited"):
        h.holds(h["limited"] == dh & h["cs_over"])


def duty_cap(h: Harness, block: SweptOscillator, part: Part) -> None:
    """Past its minimum on-time, a pulse is on only in the first 45 % of its oscillator's cycle."""
    sheet, phase = sheet_of(type(part)), h.past(h["phase"])
    cap = int(sheet.figure("max_duty", part.values).bounds[1] * 2 ** len(phase))
    min_on = part.clock.at_most(sheet.figure("min_on", part.values).bounds[1])
    for leg, start in (("/gh1", 0), ("/gh2", 1 << len(phase) - 1)):
        stretched = h[leg] & (h.rules("on_for") >= min_on)
        h.holds((phase - start)[: len(phase)] <= cap, when=stretched)
