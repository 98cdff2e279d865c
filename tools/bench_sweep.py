"""What a sweep costs beside a bare `Bench` loop, and what a second worker gains."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from ccfl_sim import Bench
from ccfl_sim.sweep import local
from ccfl_sim.sweep.sweep import Sweep
from ccfl_sim.sweep.trial import Task, code_digest

RUNS, ROUNDS = 100, 3
SECONDS = 0.25
SCENARIO = """
part = "max8759a"
values = {{ realism = "typical" }}
[[step]]
write = {{ CONTROL = 5 }}
run = {}
expect = {{ lamp_amps = "> 1mA" }}
"""
VARIED = "l_leakage=±10%"


def seconds_per_run() -> dict[str, float]:
    """The sweeps are whole commands, with their start and their report."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bench.toml")
        path.write_text(SCENARIO.format(SECONDS))
        Bench("max8759a")  # Builds it.
        started = time.perf_counter()
        for values in Sweep(path, {}, [VARIED], RUNS).values.values():
            bench = Bench("max8759a", realism="typical", **values)
            bench.smbus().write_byte_data(0x2C, 0x01, 0x05)
            bench.run(SECONDS)
        times = {"bare": time.perf_counter() - started}
        for jobs in ("1", "2"):
            flags = ["--vary", VARIED, "--runs", str(RUNS), "--jobs", jobs, "--out", jobs]
            command = [sys.executable, "-m", "ccfl_cli", "sweep", path, *flags]
            started = time.perf_counter()
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            times[jobs] = time.perf_counter() - started
    return {name: seconds / RUNS for name, seconds in times.items()}


def worker_memory(runs: int) -> float:
    """Megabytes, after this many very short runs."""
    Bench("max8759a")
    tasks = (
        (run, Task(code=code_digest(), scenario=SCENARIO.format(1e-5), values={"seed": run}))
        for run in range(runs)
    )
    others = psutil.Process().children()
    for run, outcome in local.play_here(tasks, 1):
        assert not outcome["error"]
        if run == runs - 1:
            (worker,) = set(psutil.Process().children()) - set(others)
            megabytes = worker.memory_info().rss / 1e6
    return megabytes


def measure() -> dict:
    """The three take turns, and the best of each counts: a shared machine's speed drifts."""
    rounds = [seconds_per_run() for _ in range(ROUNDS)]
    best = {name: min(times[name] for times in rounds) for name in rounds[0]}
    return best | {"megabytes": {str(n): worker_memory(n) for n in (100, 10_000)}}


def table(results: dict) -> list[tuple[object, ...]]:
    return [
        ("Sweep", "Measured"),
        ("A run, over its time in a bare `Bench` loop", f"{results['1'] / results['bare']:.2f} ×"),
        ("Two workers are faster than one by", f"{results['1'] / results['2']:.2f} ×"),
        *(
            (f"A worker after {int(n):,} runs", f"{mb:.0f} MB")
            for n, mb in results["megabytes"].items()
        ),
    ]
