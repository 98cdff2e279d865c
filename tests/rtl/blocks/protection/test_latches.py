from ccfl.blocks.protection.latches import PeriodLatch
from tests.support import respond


def test_a_period_latch_needs_an_unbroken_fault_and_holds_until_cleared():
    fault = [1, 1, 0, 1, 1, 1, 0, 0, 0]
    latched = respond(PeriodLatch(3), "latched", fault=fault, period=[1] * 9, clear=[0] * 8 + [1])
    assert latched == [0, 0, 0, 0, 0, 1, 1, 1, 0]
