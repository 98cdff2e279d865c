"""The DPWM counter is where the checker's clock says, and holds the checker's code."""

from amaranth import Cat, Mux, Value

from ccfl import features as f

from ..harness import MAIN, Harness
from .pace import Pace
from .time import beat_of, times_ticks


def conversion(h: Harness) -> None:
    with h.serving("adc_converges"):
        dac, weight, phase = h.nets("dac", "adc.weight", "chopper.phase")
        h.holds((weight == (dac & -dac)) & weight.any())
        h.holds(h["adc.result"] == h.rules("reading"), when=h.rules("reading_known"))
        # A period has eight steps for the converter, so its end never cuts a last one short.
        done = (phase + 1) >> len(phase) - 3
        in_step = Cat((done == n) & weight[-1 - n % len(dac)] for n in range(9)).any()
        h.holds(in_step, when=~h.rules("adc_may_restart") if h.part.has(f.ALS) else 1)


def tracking(h: Harness) -> None:
    with h.serving("dpwm_duty_min", "dpwm_duty_max"):
        known = h.rules("caught_up") & (h.rules("scale_for") > 2)
        h.holds(h.past(h["adc.code"]) == h.rules("ctl_code"), when=known)
        h.holds(~h["adc.too_high"], when=h.rules("caught_up") & (h.rules("converting_for") != 0))


def dpwm(h: Harness) -> None:
    delay = 3 if h.part.has(f.DUAL_LOOP) else 2
    if h.part.features.sync_input:
        with h.serving("dpwm_period_min", "dpwm_period_max"):
            _source(h)
    group = "dpwm" if h.part.has(f.LSYNC) else MAIN
    within = h.rules("timed") & ~h.rules("rose")

    def width(code: Value) -> Value:
        floor = h.block("chopper").floor
        return Mux(code < floor, floor, code + 1)

    with h.serving("dpwm_period_min", "dpwm_period_max", "dpwm_duty_min", "dpwm_duty_max"):
        h.holds(h["chopper.spent"] == (h["chopper.phase"] > h["chopper.held"]))
    with h.serving("dpwm_period_min", "dpwm_period_max"):
        stale = h.past(h["chopper.stale"], delay)
        h.holds(~stale, when=within)
        pace, phase = Pace(h, delay), h.past(h["chopper.phase"], delay)
        with h.apart(group):
            h.holds(pace.behind("slow_clock", phase), when=within)
            h.holds(pace.ahead("fast_clock", phase), when=within)
        with h.serving("dpwm_keeps_chopping"):
            must_move = h.rules("must_move")
            wraps = h.counter("wraps", 2, clear=~must_move, when=h.past(h["chopper.wrap"], delay))
            with h.apart(group):
                h.holds(pace.behind("stuck_clock", Cat(phase, wraps)), when=must_move)
            taken = width(h.past(h["chopper.held"], delay)) == h.rules("wanted")
            h.holds((wraps == 1) & h["dpwm"] & taken & ~stale, when=must_move & (wraps != 0))
    with h.serving("dpwm_duty_min", "dpwm_duty_max"):
        offered, held = h.past(h["chopper.code"]), h.past(h["chopper.held"], delay)
        h.holds(width(offered) == h.rules("wanted"), when=h.rules("code_for") > 2)
        h.holds(width(held) == h.rules("width"), when=within & h.rules("width_known"))
        if h.part.has(f.PWMI):
            times_ticks(h, "dpst.stuck_high", h.rules("pwmi_for"), beat_of(h, "slow"))


def _source(h: Harness) -> None:
    slow, since_sync = beat_of(h, "slow"), h.rules("since_sync")
    with h.inside("oscillator"):
        for path in ("late", "silence"):
            times_ticks(h, path, since_sync, slow)
        h.holds(h["present"], when=h.rules("synced"))
        h.holds(since_sync <= h.block("silence").ticks * slow.longest, when=h["present"])
