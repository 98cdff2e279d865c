"""The public face of the simulator."""

import errno

import pytest
from pytest import approx
from smbus2 import i2c_msg

from ccfl import InputError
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
