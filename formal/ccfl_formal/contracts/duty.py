"""The measuring of PWMI's duty and of LSYNC's."""

from amaranth import Mux

from ccfl.blocks.dimming.adc import SuccessiveApproximation
from ccfl.blocks.dimming.duty import DutyCounter, DutyScaler
from ccfl.part import Part

from ..harness import Harness
from .words import counts, wired


def search(h: Harness, block: SuccessiveApproximation, part: Part) -> None:
    """Each step keeps or drops one bit, from the top, and tries the next."""
    trial, weight, step = h.nets("trial", "weight", "step")
    decided, top = trial & ~Mux(h["over"], 0, weight), 1 << len(trial) - 1
    last = step & weight[0]
    counts(h, h["result"], (last, trial & ~1 | h["over"]))
    counts(h, weight, (last | h["restart"], top), (step, weight >> 1))
    counts(h, trial, (last | h["restart"], top), (step, decided | weight >> 1))


def scaler(h: Harness, block: DutyScaler, part: Part) -> None:
    """A window is whole periods of `pwm`, and at least four slow ticks."""
    pwm, age, close, term, total = h.nets("pwm", "age", "close", "term", "total")
    ends = pwm & ~h.past(pwm) & (age >= 4) | (age >= block.longest_window)
    counts(h, age, (ends, 0), (1, age + h["slow_tick"]))
    h.becomes(close, ends)
    counts(h, term, (1, Mux(pwm, h["code"] + 1, 0) - (h["search.trial"] + 1)))
    counts(h, total, (close, 0), (1, total + 2 * term + 1))
    wired(h, "search", step=close, over=total >= 0)
    wired(h, "stuck_high", restart=~pwm, tick=h["slow_tick"], expired=h["exact"])
    h.holds(h["scaled"] == Mux(h["exact"], h["code"], h["search.result"]))


def counter(h: Harness, block: DutyCounter, part: Part) -> None:
    pwm, wrap, count, code = h.nets("pwm", "wrap", "count", "code")
    counts(h, count, (wrap | h["restart"], -1), (h["sample"], count + pwm))
    counted = Mux(count < 0, 0, count)
    h.becomes(h["higher"], counted > code)
    wired(h, "stuck", restart=pwm != h.past(pwm), tick=wrap)
    trusted = h["locked"] | h["stuck.expired"]
    nearer = Mux(h["higher"], code + 1, code - 1)
    counts(h, code, (wrap & trusted, counted), (wrap & (counted != code), nearer))
