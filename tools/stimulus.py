"""Seeded runs that exercise a part broadly, for comparing one implementation with another."""

import contextlib
import random
from collections.abc import Callable

import numpy as np

from ccfl import features as f
from ccfl.pins import Kind
from ccfl_sim.conformance.lab import Lab, Setup
from ccfl_sim.rig.rig import RESET_CYCLES
from ccfl_sim.rig.settings import settings_of

UNUSED = ("stuck", "divider", "winding", "nh1", "nl1", "nh2", "nl2", "n2a", "n2b")
"""Settings that would leave the core latched for most of a run."""


def record(lab: Lab, play: Callable[[Setup], None]) -> np.ndarray:
    """The pin word of every cycle of `play`, from a reset that is part of the record."""
    rig = lab.powered()
    batches: list[np.ndarray] = []
    with rig.engine.taping(lambda stretch: batches.append(stretch["pins"])):
        for level in (1, 0):
            rig.drive(rst=level)
            rig.step(RESET_CYCLES)
        play(rig)
    return np.concatenate(batches)


def random_run(rig: Setup, seed: int, actions: int, longest: float) -> None:
    """Bus traffic, changes of surroundings, noise on any input and resets, in closed loop."""
    rng = random.Random(seed)
    part = rig.part
    noisy = [p.name for p in part.pins if p.is_input and p.kind not in (Kind.LOGIC, Kind.MONITOR)]
    held = {
        "uvlo": 0,
        "scl_i": 1,
        "sda_i": 1,
        "mode_analog": 0,
        "mode_positive": 1,
        "mindac_over": 0,
    }
    with contextlib.suppress(OSError):
        rig.enable()
    for _ in range(actions):
        action = rng.random()
        if action < 0.3 and part.registers:
            with contextlib.suppress(OSError):  # A NACK is as good a stimulus as any.
                bus, register = rig.smbus(400e3), rng.choice(part.registers.registers).command
                value = rng.randrange(256)
                value |= register == 1 and part.has(f.LAMP_CTL) and rng.random() < 0.9
                value &= 0xF9 if register == 2 and rng.random() < 0.8 else 0xFF
                bus.write_byte_data(part.values["address"], register, value)
                bus.read_byte_data(part.values["address"], rng.randrange(8))
        elif action < 0.65:
            name = rng.choice([n for n in settings_of(type(part)) if n not in UNUSED])
            if name != "lamp2" or part.has(f.PARALLEL_LAMPS):
                rig.set(**{name: _setting(rng, name, bool(part.registers))})
        elif action < 0.95:
            pins = rng.sample(noisy, 3)
            for _ in range(30):
                rig.drive(**{pin: rng.getrandbits(1) for pin in pins})
                rig.step(rng.choice((1, 1, 2, 3, 7, 40)))
            rig.engine.release(*pins)
            rig.drive(**{pin: held[pin] for pin in pins if pin in held})
        else:
            rig.drive(rst=1)
            rig.step(rng.choice((1, 3)))
            rig.drive(rst=0)
            rig.wait(5e-6)
            with contextlib.suppress(OSError):
                rig.enable()
        rig.wait(longest * rng.random() ** 3)


def _setting(rng: random.Random, name: str, has_bus: bool) -> object:
    def wave(lowest: float, highest: float) -> object:
        return {"frequency": rng.uniform(lowest, highest), "duty": rng.random()}

    options: dict[str, list[object]] = {
        "vbatt": [rng.uniform(7, 28)] * 6 + [rng.uniform(3, 7)],
        "mode": ["smbus"] * 4 * has_bus + ["positive", "negative"],
        "mindac": ["vcc", rng.uniform(0.5, 2), 2],
        "lamp": ["ok"] * 5 + ["open", "short", "leak"],
        "lamp2": ["ok"] * 4 + ["open"],
        "buck": ["ok"] * 4 + ["short"],
        "sense": ["ok"] * 4 + ["short"],
        "sense2": ["ok"] * 4 + ["short"],
        "crf": [rng.uniform(2.7, 5.5)],
        "ctl": [rng.uniform(0, 5)],
        "shdn_n": [1, 1, 1, 0],
        "sh_sus": [1, 1, 1, 0],
        "sel": [0, 1],
        "pwmi": [0, 1, wave(5e3, 50e3), wave(5e3, 50e3)],
        "sync": [0, 1, wave(10e3, 50e3)],
        "mode_sync": [0, wave(32e3, 100e3)],
        "lsync": [0, 1, wave(100, 300), wave(120, 280), wave(120, 280)],
        "dpwm_in": [wave(100, 350)],
    }
    return rng.choice(options.get(name, [rng.uniform(0, 2.1)]))
