"""The public face of the simulator."""

import errno

import numpy as np
import pytest
from pytest import approx
from smbus2 import i2c_msg

from ccfl import PARTS, InputError
from ccfl_sim import Bench


def test_the_manuals_example():
    bench = Bench("MAX8759A", r_freq="169k")
    bench.smbus().write_byte_data(0x2C, 0x01, 0x01)
    bench.set(vbatt=20, pwmi={"frequency": "20kHz", "duty": "60%"})
    bench.run("30ms")
    before = bench.now
    m = bench.run("50ms")
    assert bench.now - before == approx(0.05)
    assert (m.dpwm_hz, m.dpwm_duty) == approx((210, 0.6), rel=0.005)
    assert m.lamp_amps == approx(6e-3, rel=0.05)
    assert m.fault_time is None and bench.pin("VALS") == 1


def test_a_frequency_is_zero_without_edges():
    m = Bench("max8759a").run("10ms")
    assert (m.dpwm_hz, m.dpwm_duty, m.switching_hz, m.lamp_amps) == (0, 0, 0, 0)


def test_a_fault_is_reported_in_its_own_stretch_only():
    bench = Bench("max8722")
    bench.run("20ms")
    bench.set(lamp="short")
    assert bench.run("20ms").fault_time == approx(0.0278, abs=1e-3)
    after = bench.run("5ms")
    assert (after.fault_time, after.switching_hz) == (None, 0)


def test_a_nack_raises_oserror_and_leaves_the_bus_usable():
    bus = Bench("max8759a").smbus()
    for address, register, code in ((0x2D, 0, errno.ENXIO), (0x2C, 7, errno.EREMOTEIO)):
        with pytest.raises(OSError) as raised:
            bus.read_byte_data(address, register)
        assert raised.value.errno == code
    assert bus.read_byte_data(0x2C, 3) == 1


def test_smbus2s_other_methods():
    with Bench("max1895").smbus("400kHz") as bus:
        bus.write_quick(0x2D)
        bus.write_i2c_block_data(0x2D, 0x01, [0x05])
        assert bus.read_i2c_block_data(0x2D, 0x01, 2) == [0x05, 0xFF]
        bus.i2c_rdwr(i2c_msg.read(0x2D, 0))  # The core is left sending a 0, and is clocked free.
        reply = i2c_msg.read(0x2D, 1)
        bus.i2c_rdwr(i2c_msg.write(0x2D, [0xFE]), reply)
        assert list(reply) == [0x4D]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: Bench("max8795a"), "did you mean 'max87"),
        (lambda: Bench("max8722").smbus(), "has no SMBus"),
        (lambda: Bench("max8722", turns=0), "outside the model's range"),
        (lambda: Bench("max8722").set(vbat=12), "did you mean 'vbatt'"),
        (lambda: Bench("max8722").set(lamp="arc"), "unknown lamp state 'arc'"),
        (lambda: Bench("max8722").set(sync={"duty": 0.5}), "needs a frequency"),
        (lambda: Bench("max8722").set(sync={"frequency": 1e4, "duty": 60}), "sync.duty"),
        (lambda: Bench("max1995").set(mode="smbus"), "unknown mode state"),
        (lambda: Bench("max8722").set(vbatt={"to": 9}), "needs both keys"),
        (lambda: Bench("max8722").set(vbatt={"to": 99, "over": 1}), "outside the pin's rating"),
        (lambda: Bench("max8722").set(vbatt={"to": 9, "over": "2V"}), "vbatt: over"),
        (lambda: Bench("max8722").set(sync={"to": 1, "over": 1}), "cannot ramp"),
        (lambda: Bench("max8722").trace("60s"), "does not fit in memory"),
        (lambda: Bench("max8722").run("-1ms"), "outside"),
        (lambda: Bench("max8759a").smbus().write_byte_data(0x2C, 0, 256), "fit in 8 bits"),
    ],
)
def test_bad_input_names_its_cause(action, message):
    with pytest.raises(InputError, match=message):
        action()


def test_a_refused_set_changes_nothing():
    bench = Bench("max8722")
    with pytest.raises(InputError):
        bench.set(shdn_n=0, vbatt=99)
    assert bench.run("20ms").lamp_amps > 1e-3


def test_a_trace_is_what_a_run_measures():
    traced, measured = Bench("max8722"), Bench("max8722")
    traced.run("20ms"), measured.run("20ms")
    waves, m = traced.trace("4ms"), measured.run("4ms")
    assert {len(wave) for wave in waves.values()} == {48_000}
    assert waves["time"][-1] == traced.now == approx(0.024)
    assert np.diff(waves["time"]) == approx(1 / 12e6)
    assert abs(waves["secondary_volts"]).max() == approx(m.secondary_peak_volts)
    assert waves["lamp_amps"].std() == approx(m.lamp_amps, rel=0.01)
    assert abs(waves["primary_amps"]).max() > 0.5 and set(waves["vbatt"]) == {12}
    assert np.sum(np.diff(waves["gh1"]) == -1) == approx(m.switching_hz * 4e-3, abs=1)
    assert all(waves[pin.name][-1] == traced.pin(pin.name) for pin in PARTS["max8722"].pins)
    assert traced.run("2ms") == measured.run("2ms")
    assert not len(traced.trace(0)["time"])


def test_a_ramp_goes_on_through_calls_until_it_is_set_again():
    bench = Bench("max8759a")
    bench.set(vbatt={"to": 20, "over": "2ms"})
    bench.smbus().read_byte_data(0x2C, 3)
    waves = bench.trace("3ms")
    assert waves["vbatt"] == approx(np.interp(waves["time"], [0, 2e-3], [12, 20]), abs=8e-3)
    assert waves["batt_fb"][-5000:].mean() == approx(20 / 32, abs=0.01)
    bench.set(vbatt={"to": 10, "over": "2ms"})
    bench.run("1ms")
    bench.set(vbatt={"to": 25, "over": "1ms"})
    assert bench.trace("1ms")["vbatt"][[0, -1]] == approx([15, 25], abs=0.011)
    bench.set(vbatt={"to": 5, "over": 1})
    bench.set(vbatt=9, als={"to": 1, "over": 0})
    assert set(bench.trace("2ms")["vbatt"]) == {9}


def test_a_ramp_finds_the_lockout_and_its_hysteresis():
    """The MAX8722's sheet gives 4.0 V at least when falling, and 4.58 V at most when rising."""
    bench, found = Bench("max8722"), []
    for volts in (3, 12):
        bench.set(vbatt={"to": volts, "over": "1ms"})
        waves = bench.trace("1.1ms")
        (edge,) = np.flatnonzero(np.diff(waves["uvlo"]))
        found.append(waves["vbatt"][edge + 1])
    assert 4.0 < found[0] < found[1] < 4.58 and found[1] - found[0] == approx(0.2, abs=0.02)


def test_a_lamps_strike_voltage_ramps():
    """The typical circuit's limit is 1.6 kV RMS, which this ramp passes after 18 ms."""
    bench = Bench("max8722", lamp_strike=2500)
    bench.set(lamp_strike={"to": 500, "over": "40ms"})
    waves = bench.trace("40ms")
    assert 14e-3 < waves["time"][(waves["lamp_amps"] != 0).argmax()] < 24e-3


def test_the_brightness_input_ramps():
    bench = Bench("max8722")
    bench.set(cntl={"to": 0, "over": "200ms"})
    bench.run("90ms")
    assert bench.run("20ms").dpwm_duty == approx(0.5, abs=0.07)
