"""Which current reaches COMP, CCI and CCV, and when. `ccfl check` measures how large each is."""

from amaranth import Mux

from ccfl.blocks.capacitor import volts
from ccfl.blocks.power.delay import AdaptiveDelay
from ccfl.blocks.power.dual_loop import DualLoop
from ccfl.blocks.power.overtime import Overtime
from ccfl.blocks.power.regulator import CurrentLoop
from ccfl.blocks.ramp import EvenStream, SmoothStream
from ccfl.part import Part

from ..harness import Harness
from .words import counts, first_of, wired

FOOT = volts(1.2)


def current_loop(h: Harness, block: CurrentLoop, part: Part) -> None:
    comp, ifb = block.capacitor, h["ifb"]
    soft_stop, overload = map(comp.amps, block.discharges)
    source, sink = block.amplifier.counts(comp)
    current = first_of(
        (h["overload"], overload),
        (~h["on"], soft_stop),
        (h["saturated"], ifb * -sink),
        *((h["pace"] == pace.value, comp.amps(amps)) for pace, amps in block.paced.items()),
        otherwise=source - ifb * sink,
    )
    wired(h, "capacitor", current=current, preset=~h["enable"], level=h["comp"])
    above_rest = h["comp"] > comp.lowest >> comp.fraction_bits
    h.becomes(h["active"], h["ready"] & above_rest & (h["comp"] >= volts(1 / 32)))


def dual_loop(h: Harness, block: DualLoop, part: Part) -> None:
    cci, ccv, lead, burst = h.nets("cci", "ccv", "lead", "overtime.burst")
    counts(h, lead, (1, ccv - cci))
    h.becomes(h["clamped"], lead >= volts(0.15))
    h.becomes(h["wound_up"], lead < -block.cci_headroom)
    h.becomes(h["control"], Mux(lead < 0, ccv, cci))
    h.becomes(h["active"], h["ready"] & (h["control"] >= FOOT + 4))

    share = h["share"]
    h.becomes(share, share[:5] + h["code"])
    wired(h, "overtime", wanted=h["mindac"] | share[5], current=h["current"], enable=h["enable"])
    started = h["starting.expired"]
    wired(h, "overtime", roll_call=h["slow_tick"] & started)
    wired(h, "starting", restart=~burst, tick=h["slow_tick"])
    counts(h, h["long_bursts"], (h.past(burst) & ~burst, started))
    _cci(h, block)
    _ccv(h, block)


def _cci(h: Harness, block: DualLoop) -> None:
    """It moves only while it is in charge of the lamp, or has to be brought back down."""
    started = h["starting.expired"] | ~h["long_bursts"]
    in_charge = started & (~h["overtime.owing"] | (h["lead"] >= 0)) | h["wound_up"]
    moves = Mux(h["on"], h["settled"], h["overtime.burst"]) & in_charge
    per_code = block.cci_capacitor.amps(block.gmi.source / 32)
    wanted = Mux(h["mindac"], 32, h["code"]) * per_code
    h.becomes(h["reference"], Mux(h["saturated"] | h["wound_up"], 0, wanted))
    sink = round(32 * per_code * block.gmi.feedback_ratio)
    wired(h, "cci_capacitor", current=h["reference"] - h["current"] * sink)
    wired(h, "cci_capacitor", tick=moves, preset=~h["enable"])


def _ccv(h: Harness, block: DualLoop) -> None:
    ccv = block.ccv_capacitor
    source, sink = block.gmv.counts(ccv)
    paced = (
        (h["pace"] == pace.value, Mux((amps < 0) | (h["lead"] < 0), ccv.amps(amps), 0))
        for pace, amps in block.paced.items()
    )
    pulled_down = h["clamped"] | h["overload"] & h["active"]
    current = first_of(
        (pulled_down, ccv.amps(-400e-6)), *paced, otherwise=source - h["voltage"] * sink
    )
    waits = ~h["overtime.burst"] & (h["ccv"] > FOOT)
    wired(h, "ccv_capacitor", current=current, preset=~h["enable"] | h["restart"] | waits)


def overtime(h: Harness, block: Overtime, part: Part) -> None:
    """The debt is what was promised, less what flowed. It stops short of overflowing."""
    on, burst, debt, rhythm, current = h.nets("on", "burst", "debt", "rhythm", "current")
    counts(h, rhythm, (h["wanted"], rhythm.rotate_left(1)))
    h.holds(rhythm.init.bit_count() == len(rhythm) * block.density)
    h.becomes(h["heard"], current | h["heard"] & ~h["roll_call"])
    no_lamp = h["roll_call"] & ~h["heard"]
    goes_on = on | burst & (debt >= 0) & h["enable"] & ~no_lamp
    h.becomes(burst, goes_on)

    promised, most = on & h["wanted"] & rhythm[0], 3 << len(debt) - 3
    counts(
        h,
        debt,
        (burst & ~goes_on, -block.allowance - 1),
        (on & ~h["counting"], debt),
        (promised & ~current & (debt < most), debt + 1),
        (current & ~promised & (debt >= -most), debt - 1),
    )


def smooth_stream(h: Harness, block: SmoothStream, part: Part) -> None:
    """No one is lost or made up: those that have not left are in the queue."""
    queued, phase = h.nets("queued", "phase")
    counts(h, queued, (1, queued + h["i"] - h["o"]))
    counts(h, phase, (1, phase[:3] + queued))
    h.holds(h["o"] == phase[3])


def even_stream(h: Harness, block: EvenStream, part: Part) -> None:
    window, ones, density, total = h.nets("window", "ones", "density", "total")
    counts(h, window, (1, window + 1))
    counts(h, ones, (window == 255, h["i"]), (ones < 255, ones + h["i"]))
    counts(h, density, (window == 255, ones))
    h.becomes(total, Mux(h["restart"], 0, total[:8]) + density)
    h.holds(h["o"] == total[8])


def adaptive_delay(h: Harness, block: AdaptiveDelay, part: Part) -> None:
    count, ends = h.nets("count", "window.tick")
    has_room = count < block.longest << block.dropped_bits
    counts(h, count, (ends, -block.count_at_knee), (has_room, count + h["batt"]))
    h.holds(count <= block.longest << block.dropped_bits)
    counts(h, h["delay"], (ends, Mux(count < 0, 0, count >> block.dropped_bits)))
