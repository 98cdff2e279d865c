from collections import defaultdict

import pytest

from ccfl.blocks.protection.self_check import Dither, RollCall, SupplyBackstop
from ccfl.timing import Clock
from tests.support import respond, simulate

# The signs that are shown in a round, of three senses: the second has two.
ALL, NO_FIRST, HALF_THE_SECOND, NO_FIRST_OR_LAST = 0b1111, 0b1110, 0b1011, 0b0110
DARK, UNWITNESSED, STOPPED = "dark", "unwitnessed", "stopped"
EXCUSED, EXCUSED_AND_DARK = "excused", "excused and dark"


def rounds_that_fail(*rounds):
    """Each round has four half-cycles of three clock cycles, and shows its signs only once."""
    inputs = defaultdict(list)
    for this in rounds:
        once = [0] * 4 + [1] + [0] * 7
        inputs["enable"] += [this != STOPPED] * 12
        inputs["half_cycle"] += [0, 0, 1] * 4
        inputs["conducting"] += [n * (this not in (DARK, EXCUSED_AND_DARK)) for n in once]
        inputs["excuse"] += [this in (EXCUSED, EXCUSED_AND_DARK)] * 12
        inputs["witnesses"] += [n * (this != UNWITNESSED) for n in once]
        inputs["signs"] += [n * (this if isinstance(this, int) else NO_FIRST) for n in once]
    failed = respond(RollCall([1, 2, 1]), "failed", **inputs)
    return [cycle // 12 + 1 for cycle, strobe in enumerate(failed) if strobe]


@pytest.mark.parametrize("signs", [NO_FIRST, HALF_THE_SECOND, 0b0111])
def test_one_silent_sense_fails_in_the_fourth_round(signs):
    assert rounds_that_fail(ALL, *[signs] * 4) == [5]


@pytest.mark.parametrize("signs", [ALL, NO_FIRST_OR_LAST, 0, DARK, UNWITNESSED, STOPPED])
def test_nothing_else_does(signs):
    assert not rounds_that_fail(*[signs] * 9)


@pytest.mark.parametrize("between", [ALL, NO_FIRST_OR_LAST, UNWITNESSED, STOPPED])
def test_the_rounds_must_come_in_a_row(between):
    assert rounds_that_fail(*[NO_FIRST] * 3, between, *[NO_FIRST] * 4) == [8]


def test_but_dark_ones_between_them_do_not_count():
    assert rounds_that_fail(*[NO_FIRST, DARK, DARK] * 4) == [10]


def test_an_excuse_puts_it_off_but_not_for_ever():
    assert rounds_that_fail(*[EXCUSED] * 9, *[NO_FIRST] * 3) == [12]
    assert rounds_that_fail(*[EXCUSED] * 9, ALL, *[EXCUSED_AND_DARK, EXCUSED] * 512) == [10 + 1024]


def test_a_run_of_ones_is_wound_up_if_it_is_long_and_outlasts_the_lamps_current():
    def wound_up(ones, dark):
        block = Dither(Clock(12e6))
        return any(respond(block, "wound_up", stream=[1] * ones + [0], dark=[dark] * (ones + 1)))

    assert wound_up(20, dark=1) and not wound_up(20, dark=0) and not wound_up(5, dark=1)


@pytest.mark.parametrize(("hertz", "longest"), [(12e6, 9), (48e6, 27)])
def test_only_a_short_run_of_ones_is_dither(hertz, longest):
    def seen(ones):
        stream = [0] * 2 + [1] * ones + [0] * 2
        block, strobes = Dither(Clock(hertz)), []

        async def testbench(ctx):
            for level in stream:
                ctx.set(block.stream, level)
                strobes.append(ctx.get(block.seen))
                await ctx.tick()

        simulate(block, testbench)
        return sum(strobes)

    assert [seen(ones) for ones in (0, 1, longest, longest + 1, 200)] == [0, 1, 1, 0, 0]


def test_a_silent_supply_reads_as_the_highest_but_not_on_a_bench():
    stream = [1] + [0] * 40 + [1, 0]
    on_a_bench = respond(SupplyBackstop(), "o", i=stream, dark=[0] * 43)
    in_a_circuit = respond(SupplyBackstop(), "o", i=stream, dark=[1] + [0] * 42)
    assert on_a_bench == stream
    assert in_a_circuit == [1] + [0] * 31 + [1] * 10 + [0]
