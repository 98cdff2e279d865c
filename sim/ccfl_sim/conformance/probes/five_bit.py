"""The registers and the analog interface of the MAX1895 and MAX1739 families."""

from itertools import product

from ccfl import features as f

from ..lab import Lab, Result, Setup, expect, probe
from .bus import refused
from .dimming import dpwm_frequency, duty, shuffled, sweep
from .faults import latched

QUICK = {"frequency": 100e3}
PERIOD = 128 / 100e3


def _duty(code: int) -> float:
    return 1.0 if code == 31 else max(code, 3) / 32


def _contents(command: int, bright: int, shmd: int) -> int:
    """The command table, with both status bits set."""
    if command >= 0xC0:
        return 0x96 if command & 1 else 0x4D
    if command >= 0x80:
        return bright << 3 | 0b111
    return (0x00, bright, 0xF8 | shmd, 0x96)[command & 3]


@probe(proofs="sends_register", tests="cocotb_tests/traffic.py")
def command_bytes(lab: Lab) -> Result:
    rig = lab.open_loop(23 / 31)
    fresh, address = lab.powered(), lab.part.values["address"]
    bus = rig.smbus(400e3)
    expect("registers after reset", [fresh.read(n) for n in (1, 2, 0x80)], [0x17, 0xF9, 0xBF])
    bright, shmd = 0x17, 0b001
    for command in range(256):
        value = (command * 167 + 85) % 256
        bus.write_byte_data(address, command, value)
        if 0x80 <= command < 0xC0:
            bright = value >> 3
        elif command < 0x80 and command & 3 == 1:
            bright = value & 31
        elif command < 0x80 and command & 3 == 2:
            shmd = value & 7
        for read in (command, 0x01, 0x02):
            what = f"0x{read:02X} after a write to 0x{command:02X}"
            expect(what, bus.read_byte_data(address, read), _contents(read, bright, shmd))
    return None


@probe(tests="cocotb_tests/bus.py")
def word_transfers(lab: Lab) -> Result:
    rig = lab.powered()
    bus, address = rig.smbus(), lab.part.values["address"]
    bus.write_word_data(address, 0x01, 0x0A15)
    expect("word read back", bus.read_word_data(address, 0x01), 0xFF0A)
    expect("a third data byte refused", refused(rig, 0x01, 1, 2, 3), True)
    expect("register after a refused write", rig.read(0x01), 0x0A)
    return None


@probe(proofs="safe_in_shutdown")
def shutdown_table(lab: Lab) -> Result:
    rig = lab.open_loop()
    for pin, shmd2, shmd1, shmd0 in product((0, 1), repeat=4):
        rig.set(sh_sus=pin)
        rig.write(0x02, shmd2 << 2 | shmd1 << 1 | shmd0)
        rig.wait(4.5e-3)
        operates = not shmd2 and not (shmd1 if pin else shmd0)
        expect(f"running at SH/SUS={pin}, SHMD={shmd2}{shmd1}{shmd0}", rig["dpwm"], operates)
    if lab.part.has(f.CTL):
        rig.set(mode="positive", sh_sus=1)
        rig.until("dpwm", 1, 0.02)
        expect("the bus refused in an analog mode", refused(rig), True)
    return None


@probe(proofs="latch_holds", tests="cocotb_tests/faults.py")
def lamp_out_status(lab: Lab) -> Result:
    rig = latched(lab)
    expect("registers 0x02 and 0x80", (rig.read(0x02), rig.read(0x80)), (0x79, 0xFD))
    rig.write(0x02, 0xFC)
    expect("register 0x02 in shutdown", rig.read(0x02), 0xFC)
    return None


@probe()
def overcurrent_status(lab: Lab) -> Result:
    rig = lab.open_loop(0.9)
    rig.drive(**{rig.stage.current: 0})
    rig.wait(0.02)
    rig.edge("dpwm")
    rig.drive(**dict.fromkeys(rig.stage.current_limits, 1))
    rig.wait(2e-3)
    rig.drive(**dict.fromkeys(rig.stage.current_limits, 0))
    for period, wanted in enumerate((1, 0, 1)):
        for command, bit in ((0x02, 6), (0x80, 0)):
            expect(f"STATUS0, {period} periods on", rig.read(command) >> bit & 1, wanted)
        rig.edge("dpwm")
    return None


@probe(proofs="dpwm_duty_min dpwm_duty_max", tests="cocotb_tests/dimming.py")
def five_bit_codes(lab: Lab) -> Result:
    rig = lab.open_loop(0)
    sweep(rig, shuffled(32), lambda code: rig.write(0x01, code), _duty)
    rig.write(0x01, 31)
    expect("duty for code 31", duty(rig), 1.0)
    return None


def _expect_level(rig: Setup, level: int, negative: bool, why: str) -> None:
    """The lower of the two DAC trials tells the codes apart even where their duty is the same."""
    rig.wait(0.5e-3)
    expect(f"level {why}", rig.trace(0.2e-3, "dac").levels("dac")[1].min(), level)
    if why.startswith("past"):
        rig.wait(PERIOD)
        wanted = _duty(31 - level if negative else level)
        expect(f"duty {why}", rig.run(PERIOD).dpwm_duty, wanted, within=1e-3)


@probe(proofs="adc_tracks_up adc_tracks_down", tests="cocotb_tests/dimming.py")
def ctl_thresholds(lab: Lab, mode: str, crf: float) -> Result:
    """Each threshold, rising and falling, to within a tenth of a step."""
    negative = mode == "negative"
    rig = lab.open_loop(mode_sync=QUICK)
    rig.set(mode=mode, crf=crf, ctl=0)
    rig.wait(10e-3)
    rising = [(level, level + 2, 1) for level in range(31)]
    falling = [(level, level, -1) for level in range(31, 0, -1)]
    for level, threshold, direction in rising + falling:
        for side, moved in ((-0.1, 0), (0.1, direction)):
            rig.set(ctl=(threshold + side * direction) / 33 * crf)
            why = f"{'past' if moved else 'short of'} {threshold}/33"
            _expect_level(rig, level + moved, negative, why)
    return None


@probe(tests="tests/rtl/parts/closed_loop/test_regulation.py")
def mindac_disables_chopping(lab: Lab) -> Result:
    rig = lab.lit(16 / 31, mindac="vcc")
    measured = rig.run(10e-3)
    expect("duty", measured.dpwm_duty, 1.0)
    full = lab.lit(mindac=2).run(5e-3).lamp_mean_amps
    expect(
        "current at code 16, over full current", measured.lamp_mean_amps / full, 0.5, within=0.02
    )
    return None


@probe()
def ignores_csav_glitches(lab: Lab) -> Result:
    rig = lab.open_loop(mode_sync={"frequency": 1e6})
    rig.engine.square_wave("csav_under", 10e-6 * rig.hertz, 1 - 190e-9 / 10e-6)
    rig.until("fault", 1, 0.08)
    return None


@probe()
def chopping_oscillator(lab: Lab) -> Result:
    return 128 * dpwm_frequency(lab)
