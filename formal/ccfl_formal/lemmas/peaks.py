"""A peak detector's verdict lies between what the checker is sure of and what it allows."""

from amaranth import Mux, Value

from ..harness import Harness
from .time import Beat, counted


def verdicts(h: Harness, path: str, name: str, slow: Beat, linger: int | None = None) -> None:
    """`name` is the checker's twin. A burst ends at most `linger` cycles after its last sign."""

    def twin(net: str) -> Value:
        return h.rules(f"{name}.{net}")

    count, missing = counted(h, f"{path}.hold")
    on, starts_again = h[f"{path}.on"], h[f"{path}.hold.restart"] | h[f"{path}.hold.clear"]

    # Each whole stretch of on-time holds a tick.
    stretch = twin("stretch")
    ticked = h.ghost("ticked")
    h.update(ticked, slow.tick | ticked & (stretch != 0))
    in_this_stretch = ticked & (stretch != 0)
    h.holds(slow.spans_at_most(stretch, 0), when=~in_this_stretch)
    h.holds(missing | (count >= twin("quiet_stretches") + in_this_stretch))

    # After each tick that the core counts, the checker counts a whole tick's time.
    owed = h.ghost("owed")
    h.update(owed, ~starts_again & Mux(slow.tick, on, owed))
    allowed = twin("may_be_quiet_for") + Mux(owed, slow.wait, 0)
    h.holds(twin("may_be_missing") | ~missing & (allowed >= count * (slow.shortest - 1)))
    if linger is not None:
        h.holds(h.rules("since_driven") + slow.wait <= linger + slow.longest, when=owed)

    if h.has(f"{path}.seen"):
        h.holds(h[f"{path}.seen"], when=twin("surely_seen"))
        h.holds(twin("may_be_seen"), when=h[f"{path}.seen"])
