"""Ticks, DPWM, and the fault timers.

Long times are proved in two steps: ticks come a bounded number of cycles apart, and an event
takes a bounded number of ticks. The bounds on ticks are the datasheet's times over that spacing.
"""

import math

from amaranth import Const, Mux, Value

from ccfl.part import Part

from .gates import shut_down
from .harness import Harness, blocks
from .limits import Limits


def tick_spacing(h: Harness, path: str, restart: Value | int = 0) -> tuple[int, int]:
    """Proves how many cycles lie between the ticks of the Ticker at `path`, and returns that."""
    with h.inside(path):
        count, tick = h["count"], h["tick"]
        shortest = h.initial("count") + 2
        longest = shortest + h.exists("owed")
        age = h.counter("tick_age", longest, clear=tick | restart | h.rst)
        h.lemma((count >= -1) & (count + age >= shortest - 2) & (count + age <= longest - 2))
    h.claim("tick_spacing", age < longest)
    h.claim("tick_spacing", age + 1 >= shortest, when=tick)
    return shortest, longest


def dpwm(h: Harness, part: Part, limits: Limits) -> None:
    with h.inside("chopper"):
        step, restart, code = h["step"], h["restart"], h["code"]
        phase, held, on = h["phase"], h["held"], h["on"]
        unsure = h["unsure"]
    steps, floor = limits.facts["dpwm_steps"], limits.facts["dpwm_floor"]

    # The ghost counts steps, and takes the code as a period starts.
    position = h.ghost("position", range(steps))
    width = h.ghost("width", range(steps + 1), init=floor)
    wraps = step & (position == steps - 1)
    with h.m.If(h.rst | restart | wraps):
        wanted = Mux(h.rst | unsure, 0, code) + 1
        h.m.d.sync += position.eq(0)
        h.m.d.sync += width.eq(Mux(wanted < floor, floor, wanted))
    with h.m.Elif(step):
        h.m.d.sync += position.eq(position + 1)
    h.lemma(phase == position)
    h.lemma(width == Mux(held + 1 < floor, floor, held + 1))
    h.claim("dpwm_period", h["chopper.wrap"] == wraps, when=step)
    h.claim("dpwm_duty", on == h.past(position < width), when=h.past(~h.rst))
    h.claim("dpwm_floor", on, when=h.past(~h.rst & (position < floor)))

    if h.has("lsync"):
        chopping = h.past(h["running"] & h["loop.regulating"] & ~h.rst)
        h.claim("dpwm_duty", h["dpwm"] == h.past(on), when=chopping)
        return
    if h.has("vals"):
        spacing = tick_spacing(h, "oscillator", restart)
        h.claim("dpwm_period", step == h["oscillator.tick"])
        h.claim("dpwm_duty", h["dpwm"] == h.past(on), when=h.past(h["running"] & ~h.rst))
        plain = ~h["regs.als_ctl"] & ~h["regs.pwm_sel"] & h["regs.pwm_md"] & ~h.rst
        plainly = h.ago(plain, 0, 1).all()
        h.claim("brightness_code", (code == h.past(h["regs.brt"])) & ~unsure, when=plainly)
    else:
        spacing = tick_spacing(h, "oscillator.internal", restart)
        free = h.past(~h["oscillator.present"] & ~h.rst)
        h.claim("dpwm_period", step == h.past(h["oscillator.internal.tick"]), when=free)
        _synchronised_dpwm(h, code, on)
    lowest, highest = limits.bounds("dpwm_hertz")
    assert all(lowest <= part.clock.hertz / (steps * cycles) <= highest for cycles in spacing)


def _synchronised_dpwm(h: Harness, code: Value, on: Value) -> None:
    if h.has("dpwm_in"):
        internal = h["running"] & ~h["sync_synced"] & ~h.rst
        h.claim("dpwm_duty", h["dpwm"] == h.past(on), when=h.past(internal))
        return
    chopping = h["running"] & ~h["mindac_over_synced"] & ~h.rst
    h.claim("dpwm_duty", h["dpwm"] == h.past(on, 2), when=h.ago(chopping, 1, 2).all())
    if h.has("scl_i"):
        bright = h.past(h["regs.bright"], 2)
        by_bus = h.ago(~h["mode_analog_synced"] & ~h.rst, 1, 2).all()
        width = Mux(bright == 31, 128, Mux(bright == 0, 4, bright * 4))
        h.claim("brightness_code", code + 1 == width, when=by_bus)


def _clears_latch(h: Harness, limits: Limits) -> Value:
    return h.rst | shut_down(h) | (h["uvlo_synced"] if limits.facts["lockout"] == "clears" else 0)


def latch(h: Harness, part: Part, limits: Limits) -> None:
    fault, allowed = h["fault"], _clears_latch(h, limits)
    lag = 2 if h.has("dh") else 1
    if h.has("dh"):
        either = h["lamp_out.latched"] | h["buck_short.latched"]
        h.lemma(either | h.past(allowed), when=fault)
    h.claim("latch_holds", h.ago(allowed, 1, lag).any(), when=h.fell(fault))
    h.claim("latch_clears", ~fault, when=h.past(allowed, lag))


def peak_verdict(h: Harness, path: str, peak: Value, excused: Value | int = 0) -> Value:
    """The lamp is out after 224 to 320 µs of on-time without a peak, and only then."""
    on, tick = h[f"{path}.on"], h["slow.tick"]
    clear = ~h["powered" if h.has("cci") else "running"]
    # A burst may outlast the DPWM pin's on-time, but it covers all of it.
    h.claim("peak_verdict", on, when=h.ago(h["dpwm"] & ~clear & ~h.rst, 0, 2).all())
    clear |= excused
    with h.inside(path):
        left, missing = h["hold.left"], h["hold.expired"]
        ticks = h.initial("hold.left") + 1
        restart = h.rst | clear | on & peak
        quiet = h.counter("quiet", ticks, clear=restart, when=on & tick)
        h.lemma(left == ticks - 1 - quiet)
        if h.exists("seen"):
            heard = h.ghost("heard")
            h.m.d.sync += heard.eq(~h.rst & ~clear & (on & peak | heard & ~missing))
            h.claim("peak_verdict", h["seen"] == heard)
    h.claim("peak_verdict", quiet >= 8, when=missing)
    h.claim("peak_verdict", missing, when=quiet >= min(ticks, 10))
    return missing


def _lamp_out(h: Harness, part: Part) -> Value:
    assert all(31e-6 < cycles / part.clock.hertz < 33e-6 for cycles in tick_spacing(h, "slow"))
    if h.has("vals"):
        return peak_verdict(h, "lamps", ~h["ifb1_under_synced"] & ~h["ifb2_under_synced"])
    if h.has("lsync"):
        early_in_a_lit_burst = h["on_time.struck"] & ~h["on_time.sustained"]
        return peak_verdict(h, "lamp", h["ifb_filter.o"] | early_in_a_lit_burst)
    return peak_verdict(h, "lamp", h["csav.o"] if h.has("dh") else ~h["ifb_under_synced"])


def tflt(h: Harness, part: Part, limits: Limits) -> None:
    lamp_out = _lamp_out(h, part)
    shortest_tick, longest_tick = tick_spacing(h, "timer.ticker")
    clear = _clears_latch(h, limits)
    if h.has("isec_over"):
        unloaded = h.past(h["inverter.at_limit"][0] & ~h["inverter.ignition.steady"] & ~h.rst)
        h.lemma(h["inverter.unloaded"] == unloaded)
        peak_verdict(h, "isec", h["isec_over_synced"], excused=unloaded)
        h.claim("fault_not_late", h["timer.fast"], when=h["isec.seen"])
    if h.has("olf_over"):
        peak_verdict(h, "overvoltage", h["vfb_over_synced"] & h["loop.sustained"])
    with h.inside("timer"):
        slow, fast, latched = h["slow"], h["fast"], h["latched"]
        tick, charge, step, full = h["tflt.tick"], h["tflt.charge"], h["tflt.step"], h["tflt.full"]
        h.claim("fault_not_late", slow, when=lamp_out)
        h.claim("fault_not_early", h.past(full | h["trip"]), when=h.rose(latched))
        h.claim("fault_not_late", latched, when=h.past(full & ~clear))
    timer = blocks(part.name)["timer"]
    fast_step, slow_step, discharge = map(timer.tflt.amps, timer.currents)
    floor, top = timer.tflt.lowest, timer.tflt.highest
    was_fast, was_slow = h.past(fast & ~h.rst), h.past(slow & ~h.rst)
    h.lemma((step == fast_step) == was_fast)
    h.lemma(step == slow_step, when=was_slow & ~was_fast)
    h.lemma((step == discharge) | (step == 0), when=~was_slow & ~was_fast)
    h.lemma(charge < top + fast_step)

    # `lasted` counts the ticks of an unbroken fault; `charged`, those since TFLT was last empty.
    since_fast = h.ghost("since_fast")
    empty = clear | (charge < floor) & ~tick
    h.m.d.sync += since_fast.eq(~empty & (since_fast | tick & was_fast))
    for name, present, weight, pure in (
        ("open_delay", was_slow | was_fast, slow_step, ~since_fast),
        ("fast_delay", was_fast, fast_step, Const(1)),
    ):
        earliest, latest = limits.cycles(name)
        fewest, most = math.ceil(earliest / shortest_tick) + 1, latest // longest_tick - 1
        lasted = h.counter("lasted", most, clear=clear | ~present, when=tick)
        charged = h.counter("charged", fewest, clear=empty, when=tick)
        h.lemma((charge >= lasted * weight) | (charge >= top))
        h.lemma(charge < floor + charged * weight, when=pure & (charged < fewest))
        h.claim("fault_not_late", lasted < most, when=present & ~full)
        h.claim("fault_not_early", charged == fewest, when=full & pure)

    if limits.has("undervoltage_delay"):
        earliest, latest = limits.cycles("undervoltage_delay")
        left = h["undervoltage.left"]
        cycles = h.initial("undervoltage.left") + 1
        low = h.counter("low", cycles, clear=h.rst | ~h["dpwm"] | ~h["vfb_under_synced"])
        h.lemma(left == cycles - 1 - low)
        h.claim("fault_not_early", low >= earliest, when=h["timer.trip"])
        h.claim("fault_not_late", latched, when=h.past((low >= min(cycles, latest)) & ~clear))


def period_timers(h: Harness, part: Part, limits: Limits) -> None:
    wrap = h["chopper.wrap"]
    timers = [("lamp_out", limits.facts["lamp_out_periods"], _lamp_out(h, part))]
    if h.has("dh"):
        shorted = h["ccv_low"] | h["powered"] & ~wrap
        timers.append(("buck_short", limits.facts["buck_short_periods"], shorted))
    for path, periods, present in timers:
        latched = h[f"{path}.latched"]
        clear = h.rst | shut_down(h) | ~present & ~latched
        count = h.counter("periods", periods, clear=clear, when=wrap)
        h.lemma(h[f"{path}.count.left"] == periods - 1 - count)
        h.claim("period_timer", latched, when=count == periods)
        h.claim("period_timer", count == periods, when=latched)
        h.claim("period_timer", h["fault"], when=h.past(latched) & latched)
