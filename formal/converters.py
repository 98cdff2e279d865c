"""The ADC sequencers and the ALS limits."""

from amaranth import Cat, Mux

from ccfl.part import Part

from .harness import Harness
from .limits import Limits


def successive_approximation(h: Harness, part: Part, limits: Limits) -> None:
    """If the comparator answered for one voltage all through a conversion, that is the result."""
    with h.inside("adc"):
        step, restart, weight, result = h["step"], h["restart"], h["weight"], h["result"]
    dac, over = h["dac"], h["adc_over_synced"]
    bits = len(dac)
    voltage, steady = h.ghost("voltage", bits), h.ghost("steady", init=1)
    steps = h.ghost("steps", range(bits))
    last = step & (steps == bits - 1)
    honest = over == (voltage >= dac)
    with h.m.If(h.rst | restart | last):
        h.m.d.sync += [voltage.eq(h.free("next_voltage", bits)), steady.eq(1), steps.eq(0)]
    with h.m.Elif(step):
        h.m.d.sync += [steady.eq(steady & honest), steps.eq(steps + 1)]
    h.lemma(Cat((steps == n) & (weight == 1 << bits - 1 - n) for n in range(bits)).any())
    h.lemma(dac == (voltage & ~(2 * weight - 1) | weight)[:bits], when=steady)
    finished = h.past(last & steady & honest & ~h.rst)
    h.claim("adc_converges", result == h.past(voltage), when=finished)


def tracking(h: Harness, part: Part, limits: Limits) -> None:
    """Steps try the upper and lower threshold in turn, and the code moves just when one is
    crossed. So it ends within its band for any steady input, in at most 62 steps."""
    with h.inside("adc"):
        step, code, upper, negative = h["step"], h["code"], h["upper"], h["negative"]
        too_high = h["too_high"]
    in_use = h["powered"] & (h["mode_analog_synced"] if h.has("scl_i") else 1)
    voltage = h.free("voltage", 6)  # In 33rds of CRF.
    level = Mux(negative, 31 - code, code)
    settled = (code == h.past(code)) & (upper == h.past(upper)) & (negative == h.past(negative))
    honest = step & settled & h.past(~h.rst) & ~h.rst
    honest &= h["adc_over_synced"] == (voltage >= h["dac"])
    up = upper & (voltage >= level + 2) & (level < 31)
    down = ~upper & (voltage < level)
    moved = level + up - down
    h.claim("adc_tracks", code == h.past(Mux(negative, 31 - moved, moved)), when=h.past(honest))
    h.claim("adc_tracks", upper != h.past(upper), when=h.past(step & ~h.rst))
    h.claim("adc_tracks", code == h.past(code), when=h.past(~step & ~h.rst))
    h.claim("adc_tracks", too_high, when=h.past(~in_use & ~h.rst))
    h.claim("adc_tracks", too_high, when=h.past(too_high) & (code < h.past(code)) & h.past(~h.rst))


def als_limits(h: Harness, part: Part, limits: Limits) -> None:
    """Four cycles after the mode or a limit was last written. Until there has been a reading,
    the period is at the floor."""
    low, high, level = h["regs.alsll"], h["regs.alshl"], h["als.level"]
    settings = Cat(low, high, h["regs.pwm_md"])
    steady = h["regs.als_ctl"] & ~h.rst & (settings == h.past(settings))
    unread = h["first_period"]
    settled = h.ago(steady & ~unread, 0, 4).all()
    h.claim("als_within_limits", h["chopper.unsure"], when=h["regs.als_ctl"] & unread)
    h.lemma(~(h["als.move"] & h.past(h["als.move"])))
    h.claim("als_within_limits", level <= high, when=settled)
    h.claim("als_within_limits", level >= Mux(low > high, high, low), when=settled)
    h.claim("als_within_limits", h["chopper.code"] == level, when=settled & h["regs.pwm_md"])
