"""Brightness, ALS and status."""

from pytest import approx

from .helpers import parts_with


@parts_with("vals")
def test_the_als_reading_stays_fresh_in_lockout(lab):
    rig = lab.open_loop(als=0.4)
    rig.set(vbatt=3, als=0.9)
    rig.wait(2.1 / lab.typical("dpwm_hertz"))
    assert rig.read(0x04) == approx(128, abs=1)


@parts_with("mode_analog")
def test_a_clean_start_reports_no_overcurrent(lab):
    rig = lab.open_loop()
    rig.enable(False)
    rig.wait(1e-3)
    rig.enable()
    while rig.now < 0.04:
        assert rig.read(0x02) >> 6 == 0b11


@parts_with("vals")
def test_dpst_is_good_to_a_code(lab):
    rig = lab.open_loop()
    for code, hertz, duty in ((0xAA, 5e3, 0.93), (0x55, 31e3, 0.71), (0xFF, 12e3, 0.262)):
        rig.write(0x05, code)
        rig.write(0x06, code)
        rig.write(0x01, 0x09)
        rig.set(pwmi={"frequency": hertz, "duty": duty})
        rig.wait(7e-3)
        for _ in range(6):
            assert rig.read(0x00) + 1 == approx((code + 1) * duty, abs=0.9)
    rig.set(pwmi=1)
    rig.wait(0.5e-3)
    assert rig.read(0x00) == 0xFF
    rig.set(pwmi=0)
    rig.wait(6.5e-3)
    assert rig.read(0x00) == 0x00


@parts_with("vals")
def test_als_sets_out_from_the_brightness_in_force(lab):
    for control, wanted in ((0x05, 0xAA), (0x03, 0x55)):
        rig = lab.open_loop(0xAA / 255, pwmi={"frequency": 20e3, "duty": 86 / 256}, als=0.9)
        rig.write(0x01, control)
        rig.wait(9e-3)
        rig.write(0x01, 0x3D)
        assert rig.read(0x00) == approx(wanted, abs=1)
        rig.wait(3.9 / lab.typical("dpwm_hertz"))
        assert rig.read(0x00) == approx(wanted, abs=1)


@parts_with("vals", "sync", "mode_sync")
def test_the_first_period_is_whole(lab):
    rig = lab.open_loop(0.5)
    rig.wait(11e-3)
    width = rig.trace(12e-3, "dpwm").widths("dpwm")[0]
    for off, on in (
        (lambda: rig.enable(False), rig.enable),
        (lambda: rig.set(vbatt=3), lambda: rig.set(vbatt=12)),
    ):
        off()
        rig.wait(1.7e-3)
        with rig.tracing("dpwm") as trace:
            on()
            rig.wait(9e-3)
        assert trace.widths("dpwm")[-1 if rig.has("dh") else 0] == approx(width, abs=1e-6)
