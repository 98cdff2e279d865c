"""Every timer and capacitor in a part does what its parameters say, as it sits in the netlist.

These know nothing of the datasheet. They close the gap between a figure that is measured to a
few per cent and the exact count behind it.
"""

from amaranth import Const, Mux, Value

from ccfl.blocks.capacitor import Capacitor
from ccfl.blocks.ramp import Ramp
from ccfl.blocks.timers import Deglitch, Ticker, Timeout
from ccfl.part import Part

from .harness import Harness, blocks
from .limits import Limits


def every_block(h: Harness, part: Part, limits: Limits) -> None:
    for path, block in blocks(part.name).items():
        with h.inside(path):
            contract = _CONTRACTS.get(type(block))
            if contract and all(h.exists(net) for net in contract[1].split()):
                contract[0](h, block)


def _becomes(h: Harness, name: str, register: Value, value: Value | int) -> None:
    h.claim(name, register == h.past(Const(0) + value), when=h.past(~h.rst))


def _timeout(h: Harness, block: Timeout) -> None:
    left = h["left"]
    counted = Mux(h["tick"] & (left >= 0), left - 1, left)
    restarted = Mux(h["restart"], block.ticks - 1, counted)
    cleared = block.ticks - 1 - (block.starts_expired << len(left) - 1)
    _becomes(h, "timeout_contract", left, Mux(h["clear"], cleared, restarted))


def _ticker(h: Harness, block: Ticker) -> None:
    count, restart, longer = h["count"], h["restart"], 0
    if block.fraction:
        owed = h["owed"] + block.fraction
        longer = owed >> block.fraction_bits
        kept = Mux(count < 0, owed[: block.fraction_bits], h["owed"])
        _becomes(h, "ticker_contract", h["owed"], Mux(restart, 0, kept))
    running = Mux(count < 0, block.whole - 2 + longer, count - 1)
    _becomes(h, "ticker_contract", count, Mux(restart, block.whole - 2, running))


def _deglitch(h: Harness, block: Deglitch) -> None:
    i, o = h["i"], h["o"]
    calm = ~h.ago(h.rst, 1, block.latency + 1).any() & h.past(Const(1), block.latency + 1)
    agreed = h.ago(i, 1, block.latency) == o.replicate(block.latency)
    if h.exists("left"):
        h.lemma((h["left"] >= -1) & (h["left"] <= block.latency - 2))
    h.claim("deglitch_contract", agreed, when=(o != h.past(o)) & calm)
    steady = h.ago(i, 1, block.latency) == h.past(i).replicate(block.latency)
    h.claim("deglitch_contract", o == h.past(i), when=steady & calm)


def _capacitor(h: Harness, block: Capacitor) -> None:
    charge, step = h["charge"], h["step"]
    room = Mux(step < 0, charge >= block.lowest, charge < block.highest)
    added = Mux(h["tick"] & room, (charge + step)[: len(charge)], charge)
    if h.exists("preset"):
        _becomes(h, "capacitor_contract", charge, Mux(h["preset"], block.initial, added))
    else:  # Synthesis has folded that signal into its neighbours.
        either = (charge == h.past(added)) | (charge == block.initial)
        h.claim("capacitor_contract", either, when=h.past(~h.rst))


def _ramp(h: Harness, block: Ramp) -> None:
    ramp, run = h["ramp"], h["run"]
    rate = h["rate"] if block.fixed_level else block.rate.init
    climbed = Mux(h["batt"] & ~ramp[-1], (ramp + rate)[: len(ramp)], ramp)
    _becomes(h, "ramp_contract", ramp, Mux(run, climbed, block.foot << block.fraction_bits))
    level = block.fixed_level or h["level"]
    _becomes(h, "ramp_contract", h["done"], run & (ramp >> block.fraction_bits >= level))


_CONTRACTS = {
    Timeout: (_timeout, "left tick restart clear"),
    Ticker: (_ticker, "count restart"),
    Deglitch: (_deglitch, "i o"),
    Capacitor: (_capacitor, "charge step tick"),
    Ramp: (_ramp, "ramp run batt done"),
}
