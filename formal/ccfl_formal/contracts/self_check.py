"""The self-check latches if one sense stands still while the others move, and only then.

What each sense must show is stated again here, from the pins. An `age` is in half-cycles.
"""

from itertools import count

from amaranth import Cat, Value

from ccfl import features as f
from ccfl.part import Part

from ..harness import Harness, lesser
from ..lemmas.time import counted

ROUND, ROUNDS, PATIENT_ROUNDS = 4, 4, 1024
SHORT_RUN, MODULATOR_LATENCY = 500e-9, 4


def add_self_check(h: Harness, part: Part) -> None:
    with h.serving("self_check_needs_a_still_wire"):
        failed, senses = h["roll_call.failed"], _senses(h, part)
        shown = (h[f"roll_call.shown_{place}"] for place in count())
        ages = [[_age(h, sign, next(shown)) for sign in signs] for signs in senses]
        h.holds(Cat(age >= ROUND for sense in ages for age in sense).any(), when=failed)
    with h.serving("self_check_needs_witnesses"):
        lamp = _age(h, h.rules("lamp_peak"), h["roll_call.conducted"])
        still = [Cat(age > ROUND + 1 for age in sense).any() for sense in ages]
        h.holds((lamp <= ROUND + 1) & (sum(still) <= 1), when=failed)
    with h.serving("self_check_latches"):
        notes = (h[f"roll_call.witnessed_{n}"] for n in count())
        witnesses = [_age(h, witness, next(notes)) for witness in h["roll_call.witnesses"]]
        lively = [Cat(age < ROUND for age in sense).all() for sense in ages]
        one_is_still = (sum(still) == 1) & (sum(lively) == len(lively) - 1)
        contradiction = one_is_still & Cat(age < ROUND for age in (lamp, *witnesses)).all()
        _ends_within(h, ROUNDS, "roll_call.rounds", contradiction & ~h["roll_call.excuse"])
        _ends_within(h, PATIENT_ROUNDS, "roll_call.patience", contradiction)
        delay = 1 + part.has(f.ROYER)
        h.holds(h["fault"], when=h.past(failed & ~h.rules("clears_latch"), delay))
    with h.serving("fault_not_early"):
        # Where the pins cannot rule the self-check out, any other latch must still be due.
        by_the_check = h.past(failed) | (h.past(failed, 2) if part.has(f.ROYER) else 0)
        h.holds(h.rules("latch_is_due"), when=h.rules("latches") & ~by_the_check)
        _pins_allow_it(h, part)


def _ends_within(h: Harness, rounds: int, timer: str, contradiction: Value) -> None:
    """A contradiction lasts no more than so many rounds before the roll call fails."""
    failed, (so_far, ended) = h["roll_call.failed"], counted(h, "roll_call.round")
    over = ~(contradiction & h["running"]) | failed
    most = rounds * ROUND
    lasted = h.counter("lasted", most + 1, clear=over, when=h["roll_call.half_cycle"] & ~ended)
    h.holds(lasted <= most)
    h.holds(lasted <= ROUND * counted(h, timer)[0] + so_far)


def _age(h: Harness, sign: Value, shown: Value) -> Value:
    """Since `sign` was last high, or since the part started. `shown` is the core's note of it."""
    running = h["running"]
    age = h.counter("age", ROUND + 2, clear=sign | ~running, when=h["roll_call.half_cycle"])
    so_far = counted(h, "roll_call.round")[0]
    h.holds(age >= so_far, when=~shown)
    h.holds(age <= so_far + 1, when=shown)
    return age


def _senses(h: Harness, part: Part) -> list[list[Value]]:
    def levels(*pins: str) -> list[Value]:
        return [each for pin in pins for seen in [h.rules(f"{pin}_seen")] for each in (seen, ~seen)]

    two_lamps = h["pair.two_lamps"] if part.has(f.PARALLEL_LAMPS) else 0
    first, *second = (h.rules(f"{pin}_seen") for pin in part.features.lamp_out)
    senses = [[_dither(h, part)], levels("batt_sd"), [first, *(u | ~two_lamps for u in second)]]
    if not part.has(f.PIEZO):
        senses.append(levels("sync") if part.has(f.ROYER) else levels("lx1_under", "lx2_under"))
    if part.has(f.DUAL_LOOP):
        senses.append(levels(part.features.stage.voltage))
    elif part.has(f.UNDERVOLTAGE):
        senses.append([h.rules("vfb_under_seen") | two_lamps])
    return senses


def _dither(h: Harness, part: Part) -> Value:
    stream, longest = h.rules("current_stream"), part.clock.cycles(SHORT_RUN) + MODULATOR_LATENCY
    run = h.counter("run", longest, clear=~stream)
    h.holds(counted(h, "dither.run")[0] == lesser(run, longest))
    return ~stream & (run != 0) & (run < longest)


def _pins_allow_it(h: Harness, part: Part) -> None:
    """Lemmas for the checker's `may_disagree`."""
    for place, flag in enumerate(("current_has_moved", "batt_was_high", "batt_was_low")):
        h.holds(h.rules(flag), when=h[f"roll_call.shown_{place}"])
    h.holds(h.rules("has_peaked"), when=h["roll_call.conducted"])
    h.holds(h["backstop.has_a_circuit"] == h.rules("has_been_dark"))
    if part.has(f.PERIOD_TIMER):
        h.holds(h.rules("may_disagree"), when=h["lamp_out.tripped"])
