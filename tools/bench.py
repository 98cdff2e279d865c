"""Speed and size, side by side in one run. Times are medians."""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import numpy as np
from cocotb_tools.runner import get_runner

from ccfl import MAX8759A, PARTS
from ccfl_fpga.tools import SHORT_ADDERS_AS_GATES
from ccfl_sim import Bench
from ccfl_sim.conformance.lab import Lab
from ccfl_sim.rig.rig import configure

from . import bench_sweep, size
from .memory import peak_memory
from .peers import VerilatorLoop, amaranth_run, input_mask
from .stimulus import record
from .verilate import build_environment

FOLDER = Path("build/bench").resolve()
REPEATS = 5
TURNS = 41
CYCLES = 3_000_000


def timed(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def lit(name: str, **values: object) -> Bench:
    bench = Bench(name, **values)
    if name == "max8759a":
        bench.smbus().write_byte_data(0x2C, 0x01, 0x05)
    assert bench.run("50ms").lamp_amps > 1e-3
    return bench


def rate(bench: Bench, name: str = "max8759a") -> float:
    seconds = CYCLES / PARTS[name]().clock.hertz
    return CYCLES / timed(lambda: bench.run(seconds))


def closed_loop(name: str) -> float:
    bench = lit(name)
    return median(rate(bench, name) for _ in range(REPEATS))


def first_build(checkout: Path = Path()) -> float:
    """Of the MAX8759A, in an empty cache. Yosys itself has been run on this machine before."""
    script = "import timeit; from ccfl_sim import Bench\n"
    script += "print(timeit.timeit(lambda: Bench('max8759a'), 'import gc; gc.enable()', number=1))"
    with tempfile.TemporaryDirectory() as cache:
        sources = os.pathsep.join(str(checkout / folder) for folder in ("rtl", "sim"))
        env = os.environ | {"CCFL_CACHE": cache, "PYTHONPATH": sources}
        return float(subprocess.check_output([sys.executable, "-c", script], env=env))


def first_build_against(commit: str) -> float:
    """Ours over that commit's, taken in turns."""
    with tempfile.TemporaryDirectory() as theirs:
        archive = subprocess.check_output(["git", "archive", commit, "rtl", "sim"])
        subprocess.run(["tar", "-x", "-C", theirs], input=archive, check=True)
        return median(first_build() / first_build(Path(theirs)) for _ in range(REPEATS))


def peers() -> dict[str, float]:
    """Cycles a second of the MAX8759A. A peer is fed the inputs of a lamp that strikes and runs.

    A shared machine's speed drifts, so the fast ones take short turns.
    """
    part = MAX8759A()
    words = record(Lab(*configure(part.name, {})), lambda rig: (rig.enable(), rig.wait(0.05)))
    loop = VerilatorLoop(part, FOLDER / "verilator")
    assert np.array_equal(loop.run(words)[0], words)
    benches = {name: lit(part.name, realism=name) for name in ("ideal", "typical")}
    benches["stopped"] = stopped = lit(part.name)
    stopped.smbus().write_byte_data(0x2C, 0x01, 0x04)
    stopped.run("100ms")
    turns = [
        {"verilator": 2 * len(words) / loop.run(words, 2)[1]}
        | {name: rate(bench) for name, bench in benches.items()}
        for _ in range(TURNS)
    ]
    # Each is set against `ideal` in its own turn: two medians could fall in different spells.
    ideal = median(turn["ideal"] for turn in turns)
    rates = {name: ideal * median(t[name] / t["ideal"] for t in turns) for name in turns[0]}

    np.save(FOLDER / "inputs.npy", words[:60_000] & np.uint64(input_mask(part)))
    runner, folder = get_runner("verilator"), FOLDER / "cocotb"
    os.environ.update(build_environment(folder, "-O3"))
    sources = [FOLDER / "verilator/core.v"]
    runner.build(sources=sources, hdl_toplevel=part.name, build_dir=folder, log_file=FOLDER / "log")
    env = {"CCFL_BENCH_FOLDER": str(FOLDER), "CCFL_BENCH_REPEATS": str(REPEATS)}
    runner.test("tools.bench_cocotb", part.name, extra_env=env, log_file=FOLDER / "log")
    rates["cocotb"] = 60_000 / float(np.median(np.load(FOLDER / "seconds.npy")))
    rates["amaranth"] = 8000 / median(amaranth_run(MAX8759A(), words[:8000])[1] for _ in range(3))
    return rates


def long_run(seconds: int) -> dict[str, float]:
    """`ccfl sim` from start to finish, with its report, at half brightness."""
    scenario = FOLDER / "long.toml"
    step = f"write = {{ BRIGHTNESS = 127, CONTROL = 5 }}\nrun = {seconds}"
    scenario.write_text(f'part = "max8759a"\n[[step]]\n{step}\n')
    command = [sys.executable, "-m", "ccfl_cli", "sim", scenario, "--out", FOLDER / "long"]
    started = time.perf_counter()
    _, kibibytes = peak_memory(command)
    return {"seconds": time.perf_counter() - started, "megabytes": kibibytes * 1024 / 1e6}


def sized(name: str) -> dict:
    folder = FOLDER / "size" / name
    fits = size.fits(PARTS[name](), folder)
    (packed,) = size.fits(PARTS[name](), folder, (1,), SHORT_ADDERS_AS_GATES.format(name))
    return {
        "cells": fits[0].cells,
        "fewest_cells": packed.cells,
        "max_hz": median(fit.max_hertz for fit in fits),
        "blocks": size.by_block(PARTS[name](), folder),
    }


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor())


def measure() -> dict:
    FOLDER.mkdir(parents=True, exist_ok=True)
    ready = [sys.executable, "-c", "from ccfl_sim import Bench; Bench('max8759a')"]
    results = {
        "processor": processor(),
        "closed_loop": {name: closed_loop(name) for name in PARTS},
        "peers": peers(),
        "build_seconds": median(first_build() for _ in range(REPEATS)),
        "ready_seconds": median(
            timed(lambda: subprocess.run(ready, check=True)) for _ in range(REPEATS)
        ),
        "long_runs": {seconds: long_run(seconds) for seconds in (6, 60)},
        "sweep": bench_sweep.measure(),
        "smbus_luts": size.smbus_luts(FOLDER / "size"),
    }
    with ProcessPoolExecutor() as pool:
        return results | {"size": dict(zip(PARTS, pool.map(sized, PARTS), strict=True))}


def tables(results: dict) -> dict[str, list[tuple[object, ...]]]:
    rates, sizes = results["peers"], results["size"]
    names = {
        "ideal": "`Bench`, lamp running, ideal parts",
        "typical": "`Bench`, lamp running, `typical` parts",
        "stopped": "`Bench`, stopped for 100 ms, ideal parts",
        "verilator": "Verilator `-O3`, bare C++ loop, no circuit",
        "cocotb": "cocotb on Verilator, no circuit",
        "amaranth": "Amaranth's simulator, no circuit",
    }
    blocks = sizes["max8759a"]["blocks"]
    return {
        "parts": [("Part", "M cycles/s", "Logic cells", "MHz on the UP5K", "Cells when packed")]
        + [
            (name, f"{rate / 1e6:.1f}", s["cells"], f"{s['max_hz'] / 1e6:.1f}", s["fewest_cells"])
            for name, rate in results["closed_loop"].items()
            for s in [sizes[name]]
        ],
        "peers": [("MAX8759A", "M cycles/s", "Against Verilator")]
        + [
            (label, f"{rates[name] / 1e6:.3g}", f"{rates[name] / rates['verilator']:.3g} ×")
            for name, label in names.items()
        ],
        "runs": [("Run", "Wall time, s", "Peak memory, MB")]
        + [("A first build, in an empty cache", f"{results['build_seconds']:.2f}", "")]
        + [("Start Python and make a cached `Bench`", f"{results['ready_seconds']:.2f}", "")]
        + [
            (f"`ccfl sim` of {seconds} s", f"{run['seconds']:.1f}", f"{run['megabytes']:.0f}")
            for seconds, run in results["long_runs"].items()
        ],
        "sweep": bench_sweep.table(results["sweep"]),
        "blocks": [("MAX8759A block", "LUT4", "Flip-flops")]
        + [(name, count["luts"], count["flip_flops"]) for name, count in blocks.items()]
        + [("SMBus target alone", results["smbus_luts"], "")],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", type=Path, default=FOLDER / "results.json")
    parser.add_argument("--against", metavar="COMMIT", help="also compare a first build with its")
    arguments = parser.parse_args()
    output, commit = arguments.json, arguments.against
    if commit:
        print(f"A first build takes {first_build_against(commit):.2f} of the time of {commit}'s.")
    results = measure()
    output.write_text(json.dumps(results, indent=1))
    for table in tables(results).values():
        print()
        for first, *rest in table:
            print(f"{first!s:46}" + "".join(f"{cell!s:>25}" for cell in rest))
    print(f"\nOn {results['processor']}. Every part's blocks are in {os.path.relpath(output)}.")


if __name__ == "__main__":
    main()
