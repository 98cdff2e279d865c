"""The power stage: no shoot-through, gate timing, and the safe state."""

from amaranth import Cat, Const, Mux, Value

from ccfl.blocks.power.bridge import FullBridge
from ccfl.blocks.power.resonant import ResonantBridge
from ccfl.blocks.power.royer import BuckRoyer
from ccfl.part import Part

from .harness import Harness, path_of
from .limits import Limits

RECOVER, FREEWHEEL, BREAK, DRIVE = range(4)
SYNCHRONISER = 2


def full_bridge(h: Harness, part: Part, limits: Limits) -> None:
    clock = part.clock
    gh, gl = Cat(h["gh1"], h["gh2"]), Cat(h["gl1"], h["gl2"])
    any_high, all_off = gh.any(), ~Cat(gh, gl).any()
    dead = clock.at_least(part.values["dead_time"])
    bridge = path_of(part.name, FullBridge)
    with h.inside(bridge):
        state, side, sensing = h["state"], h["side"], h["sensing"]
        enabled = h.past(h["enable"] & ~h.rst)
    own = Mux(side, 2, 1)
    h.lemma(gh == Mux(state == DRIVE, own, 0))
    h.lemma((gl == Mux(state == FREEWHEEL, 3, own ^ 3)) | (state == RECOVER) & (gl == 0))
    h.lemma(~sensing, when=state == BREAK)

    shortest, longest = limits.cycles("blanking")
    for leg in (1, 2):
        high, low, over = h[f"gh{leg}"], h[f"gl{leg}"], h[f"lx{3 - leg}_over"]
        h.claim("no_shoot_through", ~low, when=high)
        h.claim("dead_time", ~h.ago(low, 1, dead).any(), when=h.rose(high))
        h.claim("dead_time", ~h.ago(high, 1, dead).any(), when=h.rose(low))
        if limits.has("min_on"):  # Only the safe state may cut it shorter.
            width = limits.cycles("min_on")[0]
            h.claim("min_on_time", h.ago(high, 1, width).all(), when=h.fell(high) & enabled)
        # The limit acts only on a sample taken after the blanking time, and then always.
        since_blanking = h.ago(high, 0, shortest + SYNCHRONISER - 1).all()
        h.claim("blanking", since_blanking, when=high & h[f"{bridge}.limited"])
        sampled_over = h.past(over, SYNCHRONISER + 1) & h.ago(high, 1, longest + SYNCHRONISER).all()
        h.claim("current_limit", ~high, when=sampled_over)
    if limits.has("min_off"):
        interrupted = h.ago(all_off, 1, limits.cycles("min_off")[0]).any()
        rested = ~h.ago(any_high, 1, limits.cycles("min_off")[0]).any()
        h.claim("min_off_time", rested, when=h.rose(any_high) & ~interrupted)
    if limits.has("max_off"):
        _max_off_time(h, limits, dead)
        longest_min_on = limits.cycles("min_on")[1] if limits.has("min_on") else 1
        h.claim("brake", all_off, when=h.ago(h[f"{bridge}.brake"], 1, longest_min_on).all())


def _max_off_time(h: Harness, limits: Limits, dead: int) -> None:
    """A half-cycle ends within the maximum off-time, and no sooner unless the current crossed zero
    or the tank was at rest. The brake starts that time afresh. A pulse that nothing ends is bounded
    in the same way."""
    shortest, longest = limits.cycles("max_off")
    block, bridge = (path_of(limits.part.name, kind) for kind in (ResonantBridge, FullBridge))
    with h.inside(block):
        commutated, ended = h["bridge.commutated"], h["bridge.ended"]
        begun = commutated | ended | ~h["bridge.enable"] | h["bridge.brake"] & ~h["bridge.driving"]
        left, restart, crossed = h["watchdog.left"], h["rearm"], h["crossed"]
        early = crossed | h["flowed"] | h["at_rest"]
    waited = h.counter("waited", longest, clear=begun | h.rst)
    start = h.initial(f"{block}.watchdog.left")
    h.lemma(Mux(restart, waited == 0, (left == start - waited + 1) | (left == start - waited)))
    h.lemma((left >= -1) & (left <= start) & (waited <= start + 2))
    h.claim("max_off_time", waited + 1 + dead <= longest)
    max_on = limits.part.clock.cycles(limits.part.values["max_on_time"])
    high = h["gh1"] | h["gh2"]
    pulse = h.counter("pulse", max_on + 1, clear=~high | h.rst)
    state, age = h[f"{bridge}.state"], h[f"{bridge}.age"]
    h.lemma((waited == age) & (age < dead), when=state == BREAK)
    h.lemma(waited == pulse + dead, when=high)
    h.claim("max_on_time", pulse < max_on, when=high)
    h.claim("max_off_time", waited + 1 + dead >= shortest, when=commutated & ~early)


def duty_cap(h: Harness, part: Part, limits: Limits) -> None:
    """Past its minimum on-time, a pulse is on only in the first 45 % of its oscillator cycle."""
    phase, step = h["oscillator.phase"], h["oscillator.step"]
    half = 1 << len(phase) - 1
    fastest = h.initial("oscillator.step")
    h.lemma((step <= fastest) & (step > fastest // 2))
    for leg, offset in (("gh1", 0), ("gh2", half)):
        stretched = h.ago(h[leg], 0, limits.cycles("min_on")[1]).all()
        into_cycle = (h.past(phase) - offset)[: len(phase)]
        h.claim(
            "duty_cap", into_cycle <= int(limits.bounds("max_duty")[1] * 2 * half), when=stretched
        )


def royer(h: Harness, part: Part, limits: Limits) -> None:
    dh, dl1, dl2, sync = h["dh"], h["dl1"], h["dl2"], h["sync"]
    with h.inside("royer"):
        age, side, enable, listening = h["age"], h["side"], h["enable"], h["listening"]
        overdue = h["overdue"]
    h.lemma((Cat(dl1, dl2) == Mux(side, 2, 1)) | dl1 & dl2 & (age < 4))
    h.claim("make_before_break", dl1 | dl2)
    for one, other in ((dl1, dl2), (dl2, dl1)):
        h.claim("make_before_break", h.past(other) & other, when=h.fell(one) & ~h.past(h.rst))

    # SYNC fell before the third edge from now. Three cycles must be within the datasheet's time.
    assert SYNCHRONISER + 1 <= limits.cycles("toggle_delay")[1]
    fell = h.past(sync, 4) & ~h.past(sync, 3) & ~h.ago(h.rst, 1, 4).any()
    ready = h.past(enable & listening)
    h.claim("toggle_delay", dl1 & dl2 & (side != h.past(side)), when=fell & ready)
    fastest_sync = part.clock.at_most(1 / limits.typical("fastest_sync"))
    slowest, fastest = limits.bounds("free_hertz")
    shortest, longest = part.clock.at_least(1 / fastest), part.clock.at_most(1 / slowest)
    # `age` is the time since the last toggle.
    toggled = (side != h.past(side)) | h.past(~enable | h.rst)
    h.claim("royer_period", age == Mux(toggled, 0, h.past(age) + 1), when=h.past(Const(1)))
    h.claim("toggle_delay", listening, when=age >= fastest_sync - 4)
    period = BuckRoyer(part.clock).free_period
    h.lemma((age < period) & (overdue == (age == period - 1)))
    h.claim("royer_period", age < longest)
    h.claim("royer_period", age + 1 >= shortest, when=overdue)

    h.lemma(age > limits.cycles("min_off")[1], when=listening)
    h.lemma(~dh, when=age < limits.cycles("min_off")[0])
    h.claim("min_off_time", ~h.ago(dh, 1, limits.cycles("min_off")[0]).any(), when=h.rose(dh))
    over = h.past(h["cs_over"], SYNCHRONISER + 1) & ~h.ago(h.rst, 1, 3).any()
    h.claim("current_limit", ~dh, when=over & h.past(dh))


def safe_state(h: Harness, part: Part, limits: Limits) -> None:
    """Reset acts in one cycle, a latched fault in two, and the pins in four."""
    if h.has("dh"):
        safe = ~h["dh"] & (h["dl1"] != h["dl2"])
    else:
        safe = ~Cat(h[gate] for gate in ("gh1", "gl1", "gh2", "gl2")).any()
    safe &= ~h["dpwm"]
    h.claim("safe_in_reset", safe, when=h.past(h.rst))
    h.claim("safe_when_latched", safe, when=h.past(h["fault"], 2))
    h.claim("safe_in_lockout", safe, when=h.past(h["uvlo"], 4))
    h.claim("safe_in_shutdown", safe, when=h.past(shut_down(h), 2))


def reset(h: Harness, part: Part, limits: Limits) -> None:
    """One cycle of reset puts every flip-flop as it was at power-up."""
    state, at_power_up = h.flip_flops()
    h.claim("reset_restores_power_up", state == at_power_up, when=h.past(h.rst))


def shut_down(h: Harness) -> Value:
    """The datasheet's condition for shutdown, from pins two cycles old and from the registers."""

    def pin(name: str) -> Value:
        return h.past(h[name], SYNCHRONISER) & ~h.ago(h.rst, 1, SYNCHRONISER).any()

    if h.has("shdn_n"):
        return ~pin("shdn_n")
    if h.has("vals"):
        return ~h["regs.lamp_ctl"]
    if not h.has("scl_i"):
        return ~pin("sh_sus")
    by_register = h["regs.shmd2"] | Mux(pin("sh_sus"), h["regs.shmd1"], h["regs.shmd0"])
    return Mux(pin("mode_analog"), ~pin("sh_sus"), by_register)
