import pytest

from ccfl.blocks.capacitor import Capacitor
from tests.support import respond


def test_it_obeys_i_equals_c_dv_dt_and_stops_at_its_rails():
    capacitor = Capacitor(
        farads=10e-9,
        tick_seconds=1e-6,
        volts_per_count=2**-14,
        currents=(100e-6, -200e-6),
        floor=1.0,
        ceiling=3.0,
        initial=1.5,
    )
    currents = [capacitor.amps(100e-6)] * 200 + [capacitor.amps(-200e-6)] * 200
    volts = [level / 1024 for level in respond(capacitor, "level", current=currents)]
    assert volts[100] == pytest.approx(1.5 + 100e-6 * 100e-6 / 10e-9, abs=0.005)
    assert max(volts) == pytest.approx(3.0, abs=0.011)
    assert volts[-1] == pytest.approx(1.0, abs=0.032)
