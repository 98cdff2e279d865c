"""The SMBus target follows the checker's transfer, and holds its registers."""

from amaranth import Cat, Mux

from ccfl import features as f
from ccfl.blocks.bus.smbus import Phase
from ccfl.part import Part

from ..harness import Harness


def transfer(h: Harness) -> None:
    with h.serving("acknowledges", "otherwise_silent"), h.inside("regs.target"):
        _line(h, "scl_filter")
        _line(h, "sda_filter")
    with h.serving("acknowledges", "otherwise_silent"):
        _conditions(h)
        _bytes(h)
    with h.serving("sda_timing", "timeout_frees_bus"):
        _timing(h)
    with h.serving("sends_register"):
        _registers(h, h.part)


def _line(h: Harness, name: str) -> None:
    level, history, high_for = h.rules(f"{name}.level", f"{name}.history", f"{name}.high_for")
    h.holds((h[f"{name}.o"] == level) & (h[f"{name}.history"] == history))
    if ticks := h.block(name).chatter:
        h.holds(h[f"{name}.rising.count"] == Mux(high_for < ticks, high_for - ticks, 0))


def _conditions(h: Harness) -> None:
    held_for, bits = h.rules("held_for", "bits")
    decided = Mux(bits == 15, *h.block("regs.target").condition_counts) + 2
    with h.inside("regs.target"):
        h.holds(h["held"] == h.rules("held_enough"))
        h.holds(h["bits"] == bits)
        h.holds(h["pending"] == ((held_for != 0) & (held_for < decided)))
        h.holds(held_for <= decided)
        h.holds((h["timer"] == held_for - 1), when=h["pending"])
        h.holds(h["scl_before"], when=held_for != 0)


def _bytes(h: Harness) -> None:
    live, reads, index, bits, data = h.rules("live", "reads", "index", "bits", "data")
    last = 3 + h.block("regs.target").word_writes
    reading = live & reads & (index == 1)
    with h.inside("regs.target"):
        byte, sda_oe = h.nets("byte", "sda_oe")
        written = Mux(live & (index < last), index + 1, Phase.IDLE)
        h.holds(h["phase"] == Mux(reading, Phase.READ, written))
        h.holds((bits <= 8) | (bits == 15) & (index == 0), when=live)
        h.holds((index <= last) & (~reads | (index <= 1)), when=live)
        h.holds(h["sampled"] == h.rules("sampled"))
        for n in range(1, 9):
            h.holds(
                byte[:n] == data[:n], when=live & ~reading & (bits == n) & ~h.rules("has_only_byte")
            )
        h.holds(h["complete"] == h.rules("stored"))
        h.holds(byte == data, when=h["complete"])
        h.holds(~sda_oe, when=~live | (bits == 15))
        wanted = Mux(bits == 8, h.rules("accepts"), reading & ~byte[7])
        h.holds(sda_oe == wanted, when=live & ~h["due"])


def _timing(h: Harness) -> None:
    target, (live, low_for) = h.block("regs.target"), h.rules("live", "low_for")
    with h.inside("regs.target"):
        h.holds(h["scl_before"] == ((low_for == 0) & h.has_past))
        h.holds(h["due"] == ~h.rules("answered"), when=live)
        h.holds(~h["scl_before"], when=h["due"])
        h.holds(h["timer"] == low_for - 1, when=live & ~h["scl_before"])
        h.holds(low_for <= target.timeout_count + 1, when=live)


def _registers(h: Harness, part: Part) -> None:
    assert part.registers
    command, sending, known = h.rules("command", "sending", "sending_known")
    reading = h.rules("live") & h.rules("reads") & (h.rules("index") == 1)
    h.holds((h["regs.target.byte"] ^ sending) & known == 0, when=reading)
    places = enumerate(part.registers.registers)
    h.holds(Cat((h["regs.selected"] == n) & command.matches(r.pattern) for n, r in places).any())
    stored = {"bright": ["bright"], "shmd": ["shmd0", "shmd1", "shmd2"]}
    if part.has(f.EIGHT_BIT_REGISTER):
        stored = {"brightness": ["brt"], "als_low": ["alsll"], "als_high": ["alshl"]}
        stored["control"] = ["lamp_ctl", "pwm_sel", "pwm_md", "als_ctl", "alsdel"]
    for name, fields in stored.items():
        h.holds(h.rules(name) == Cat(h[f"regs.{field}"] for field in fields))
