"""For each effect that is not ideal, the value at which a core stops working.

One effect at a time is raised from the `typical` preset, along a ladder of values.
"""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ccfl import PARTS
from ccfl import features as f
from ccfl.units import render
from ccfl_sim.circuits.components import components_of
from ccfl_sim.conformance.lab import Lab
from ccfl_sim.rig.rig import configure
from ccfl_sim.scenario import file
from ccfl_sim.sheets import main_parts

RESULTS = Path("build/margins.json")
MAIN_PARTS = main_parts(PARTS.values())
LADDERS = {
    "lamp_slope": (0.3, 0.4, 0.5, 0.7, 1),
    "lamp_tau": (150e-6, 200e-6, 300e-6, 500e-6, 1e-3, 3e-3, 10e-3),
    "lamp_restrike": (1100, 1300, 1500, 1800, 2200),
    "c_stray": (20e-12, 30e-12, 40e-12, 60e-12, 100e-12),
    "l_magnetising": (2.5, 2, 1.5, 1, 0.7, 0.5, 0.3, 0.1, 0.05),
    "gate_delay": (200e-9, 400e-9, 700e-9, 1e-6, 2e-6),
    "comparator_delay": (200e-9, 400e-9, 700e-9, 1e-6, 2e-6),
    "comparator_offset": (-5e-3, -7e-3, -10e-3, -20e-3, -50e-3, -100e-3),
    "comparator_noise": (5e-3, 10e-3, 20e-3, 50e-3, 100e-3),
    "ring_volts": (1, 2, 5, 10),
    "ring_time": (400e-9, 600e-9, 1e-6, 2e-6),
}


def works(part: str, values: dict[str, float]) -> bool:
    """At both ends of the supply: within 5 % at full brightness, and at the lowest, at least half
    the light that the duty implies, with no period 25 % off and no fault timer running."""
    example = file.load(file.examples()[part]).circuit
    lab = Lab(*configure(part, example | values))
    for volts in lab.sheet.circuit["supply"]:
        rig = lab.lit(vbatt=volts)
        full = rig.run(5e-3)
        if abs(full.lamp_amps / lab.sheet.circuit["lamp_amps"] - 1) > 0.05:
            return False
        rig.dim(0)
        rig.wait(0.06)
        period = 1 / (rig.run(0.03).dpwm_hz or 1e3)
        if rig["fault"] or lab.part.has(f.TFLT) and rig.voltage("tflt") > 0.1:
            return False
        rig.edge("dpwm")
        rig.wait(period / 2)
        light = np.array([rig.run(period).lamp_mean_amps for _ in range(8)])
        implied = full.lamp_mean_amps * lab.sheet.lowest_duty
        if light.mean() < implied / 2 or np.abs(light / light.mean() - 1).max() > 0.25:
            return False
    return True


def margin(part: str, effect: str) -> str:
    unit = next((c.unit for c in components_of(PARTS[part]) if c.name == effect), None)
    if unit is None:
        return ""
    for value in LADDERS[effect]:
        # A lamp never needs more to restrike than to strike.
        also = {"lamp_strike": value} if effect == "lamp_restrike" else {}
        if not works(part, {effect: value} | also):
            return render(value, unit)
    return f"holds at {render(value, unit)}"


def table(results: dict[str, list[str]]) -> list[list[str]]:
    header = ["Effect", *(part.upper() for part in MAIN_PARTS)]
    return [header, *([f"`{effect}`", *cells] for effect, cells in results.items())]


def main() -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        started = {e: [pool.submit(margin, part, e) for part in MAIN_PARTS] for e in LADDERS}
        results = {effect: [cell.result() for cell in row] for effect, row in started.items()}
    RESULTS.parent.mkdir(exist_ok=True)
    RESULTS.write_text(json.dumps(results))
    for row in table(results):
        print("".join(f"{cell:20}" for cell in row))


if __name__ == "__main__":
    main()
