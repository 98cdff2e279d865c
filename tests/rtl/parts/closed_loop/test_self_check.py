"""A wire that fails is found and named, and one that is sound never is. `make faults` goes on."""

from itertools import combinations

import pytest
from pytest import approx

from ccfl import Cause
from ccfl import features as f
from ccfl_sim import Bench
from tests.support import MAIN_PARTS, real_lab
from tests.support import lab as lab_of

from .helpers import limit_volts, parts_with, set_amps, supplies

CURRENT, SUPPLY, LAMP = Cause.CURRENT_SENSE, Cause.SUPPLY_SENSE, Cause.LAMP_SENSE
VOLTAGE, CROSSING = Cause.VOLTAGE_SENSE, Cause.CROSSING_SENSE
OF_EVERY_PART = {"batt_sd=0": SUPPLY, "batt_sd=1": SUPPLY, "batt_fb=1": SUPPLY}
OF_A_BRIDGE = {"ifb_sd=0": CURRENT, "ifb_fb=1": CURRENT}
OF_A_ROYER = {"csav_sd=0": CURRENT, "csav_fb=1": CURRENT}
FOUND = {
    "max8759a": OF_A_BRIDGE | {"ifb1_under=0": LAMP, "vfb_under=0": VOLTAGE},
    "max8722": OF_A_BRIDGE | {"ifb_under=0": LAMP},
    "max1895": OF_A_BRIDGE | {"ifb_under=0": LAMP, "vfb_sd=0": VOLTAGE, "lx1_under=0": CROSSING},
    "max1739": OF_A_ROYER | {"csav_under=0": LAMP, "ctfb_sd=0": VOLTAGE, "sync=1": CROSSING},
    "max8785a": OF_A_BRIDGE | {"ifb_under=0": LAMP, "vfb_under=0": VOLTAGE},
}


@pytest.mark.parametrize("part", MAIN_PARTS)
def test_a_stuck_sense_latches_with_its_cause_until_shutdown(part):
    lab = real_lab(part, "typical")
    rig = lab.lit(vbatt=supplies(lab)[-1])
    for stuck, cause in (OF_EVERY_PART | FOUND[part]).items():
        rig.set(stuck=stuck)
        measured = rig.run(8e-3)
        assert measured.fault_cause is cause, stuck
        assert measured.secondary_peak_volts < 1.5 * limit_volts(lab), stuck
        rig.set(stuck={})
        rig.expect_stopped("with the wire sound again")
        rig.enable(False)
        rig.wait(1e-4)
        assert rig.engine.cause is Cause.NONE
        rig.enable()
        rig.wait(0.03 if rig.part.has(f.PIEZO) else 0.01)
    assert rig.run(2e-3).lamp_amps == approx(set_amps(lab), rel=0.1)


@pytest.mark.parametrize("part", ["max8759a", "max1895"])
def test_a_start_without_batts_stream_is_safe_only_with_the_self_check(part):
    def peak(self_check):
        lab = real_lab(part, "typical", self_check=self_check)
        rig = lab.powered(vbatt=supplies(lab)[-1], stuck={"batt_sd": 0})
        rig.enable()
        return rig.run(0.01).secondary_peak_volts / limit_volts(lab)

    assert peak("on") < 1.2 and peak("off") > 1.5


def test_without_it_a_silent_current_stream_overdrives_the_lamp():
    rig = lab_of("max1895", self_check=0).lit(vbatt=20)
    rig.set(stuck={"ifb_sd": 0})
    rig.wait(0.02)
    assert not rig["fault"] and rig.run(2e-3).lamp_amps > 1.25 * 6e-3


@pytest.mark.parametrize("part", MAIN_PARTS)
def test_a_bench_with_two_senses_tied_low_does_not_latch(part):
    """All else toggles, as a tank would have it."""
    lab = lab_of(part)
    features = lab.part.features
    others = {f.RESONANT: ("lx1_under", "lx2_under"), f.ROYER: ("sync",), f.PIEZO: ()}
    senses = [
        (features.stage.current,),
        ("batt_sd",),
        features.lamp_out[:1],
        others[features.stage],
    ]
    senses += [(features.stage.voltage,)] * lab.part.has(f.DUAL_LOOP)
    senses += [("vfb_under",)] * lab.part.has(f.UNDERVOLTAGE)
    senses = [pins for pins in senses if pins]

    def latches(*tied):
        rig = lab.open_loop()
        for pins in senses:
            for pin, duty in zip(pins, (0.4, 0.6), strict=False):
                period = 17 if pin.endswith("_sd") else 8e-6 * rig.hertz
                rig.engine.square_wave(pin, period, duty)
        rig.drive(**{pin: 0 for pins in tied for pin in pins})
        rig.wait(2e-3)
        return rig.engine.cause.of_the_self_check

    assert not latches() and latches(("batt_sd",))
    assert not [pair for pair in combinations(senses, 2) if latches(*pair)]


@pytest.mark.parametrize("part", ["max8759a", "max1895"])
@pytest.mark.parametrize("second", [{"c_stray2": "40p"}, {"r_lamp2": "40k"}, {"r_lamp2": "200k"}])
def test_unlike_lamps_do_not_set_it_off(part, second):
    rig = real_lab(part, "harsh", lamps=2, **second).lit(0.5, vbatt=20)
    assert not any(latch.cause.of_the_self_check for latch in rig.engine.latches)


@pytest.mark.parametrize("vbatt", [6, 12, 20])
def test_nor_does_a_strike_that_overloads_a_small_lamps_modulator(vbatt):
    design = {"r_sense": 442, "r_vfb_bottom": "1.47k", "r_hf": "100k", "r_rate": "82k"}
    bench = Bench("max8785a", realism="harsh", r_lamp="80.27k", lamp_strike=1200, **design)
    bench.set(vbatt=vbatt)
    assert bench.run("60ms").fault_cause is None
    assert bench.run("5ms").lamp_amps == approx(2e-3, rel=0.1)


def test_but_a_stream_of_ones_latches_in_the_end_though_the_lamp_only_flashes():
    bench = Bench("max8785a", realism="typical")
    bench.set(vbatt=24)
    bench.run("40ms")
    bench.set(stuck={"ifb_sd": 1})
    assert bench.run("20ms").fault_cause is None
    assert bench.run("30ms").fault_cause is CURRENT


def test_the_second_lamps_comparator_is_watched_once_it_has_moved():
    rig = real_lab("max8759a", "typical", lamps=2).lit()
    rig.set(stuck={"ifb2_under": 0})
    assert rig.run(2e-3).fault_cause is LAMP


@parts_with(f.TFLT)
def test_each_of_tflts_faults_has_its_cause(lab):
    quick = lab_of(lab.part.name, c_tflt="10n")
    causes = {
        "isec_over": Cause.OVERCURRENT,
        "olf_over": Cause.ARC,
        lab.part.features.lamp_out[0]: Cause.LAMP_OUT,
        "vfb_under": Cause.UNDERVOLTAGE,
    }
    if lab.part.has(f.PIEZO):
        causes |= {"vfb_over": Cause.OVERVOLTAGE, "uvlo": Cause.LOCKOUT}
    for pin, cause in causes.items():
        if pin in {own.name for own in lab.part.pins}:
            rig = quick.open_loop()
            rig.drive(**{pin: 1})
            assert rig.run(0.06).fault_cause is cause, pin


@pytest.mark.parametrize(
    ("part", "fault", "cause"),
    [("max1995", {"lamp": "open"}, "lamp_out"), ("max1839", {"buck": "short"}, "buck_short")],
)
def test_so_has_each_that_dpwm_times(part, fault, cause):
    bench = Bench(part)
    bench.set(mode_sync="1MHz")
    assert bench.run("15ms").fault_cause is None and bench.cause == "none"
    bench.set(**fault)
    assert bench.run("70ms" if "lamp" in fault else "12ms").fault_cause == bench.cause == cause


def test_the_five_bit_parts_tell_the_host_by_status1():
    bench = Bench("max1895")
    bench.run("10ms")
    assert bench.smbus().read_byte_data(0x2D, 0x02) >> 7 == 1
    bench.set(stuck={"ifb_sd": 0})
    bench.run("6ms")
    assert bench.smbus().read_byte_data(0x2D, 0x02) >> 7 == 0
