"""Plant faults, and see what catches them: a proof, a row of `ccfl check`, or a test."""

import argparse
import json
import math
import multiprocessing
import os
import random
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from ccfl import PARTS
from ccfl_sim.sheets import main_parts

from . import judge_netlist, judge_source, netlist, source
from .verdicts import (
    FOLDER,
    GUARDED,
    HEADER,
    NETLIST,
    RESULTS,
    SOURCE,
    SURVIVED,
    Verdict,
    table,
)

KINDS = (NETLIST, SOURCE, GUARDED)
Task = Callable[[], list[Verdict]]


def _tasks(kind: str, count: int, seed: int, wanted: Callable[[str], bool]) -> list[Task]:
    if kind != NETLIST:
        faults = source.faults()
        sample = random.Random(seed).sample(faults, min(count, len(faults)))
        chosen = sample if kind == SOURCE else [fault for fault in faults if fault.guarded]
        return [partial(judge_source.judge, kind, f) for f in chosen if wanted(f.describe())]
    tasks: list[Task] = []
    parts, size = main_parts(PARTS.values()), judge_netlist.BATCH
    for part in parts:
        module = judge_netlist.netlist_of(part)
        mutants = netlist.sample(module, math.ceil(count / len(parts)), seed)
        mutants = [each for each in mutants if wanted(f"{part} {each.describe(module)}")]
        batches = (mutants[start : start + size] for start in range(0, len(mutants), size))
        tasks += (partial(judge_netlist.judge, part, batch) for batch in batches)
    return tasks


def _do(task: Task) -> list[Verdict]:
    return task()


def main() -> int:
    parser = argparse.ArgumentParser(prog="make mutate ARGS=", description=__doc__)
    parser.add_argument(
        "kinds",
        nargs="*",
        metavar="KIND",
        default=[NETLIST, SOURCE],
        help=f"{NETLIST} and {SOURCE} are samples; {GUARDED} is every source fault in the"
        " protection, gate and bus logic",
    )
    parser.add_argument("--count", type=int, default=100, help="in each sample")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--json", type=Path, default=RESULTS)
    parser.add_argument("--survivors", action="store_true", help="retry only those in --json")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    if unknown := set(options.kinds) - set(KINDS):
        parser.error(f"no kind is called {unknown.pop()}")
    FOLDER.mkdir(parents=True, exist_ok=True)

    earlier = json.loads(options.json.read_text()) if options.json.exists() else []
    verdicts = [Verdict(**each) for each in earlier]
    tasks = []
    for kind in options.kinds:
        kept = [
            v for v in verdicts if v.kind == kind and options.survivors and v.outcome != SURVIVED
        ]
        verdicts = [v for v in verdicts if v.kind != kind] + kept
        settled = {verdict.fault for verdict in kept}
        tasks += _tasks(kind, options.count, options.seed, lambda f, done=settled: f not in done)

    judge_source.originals()
    with multiprocessing.get_context("fork").Pool(options.jobs, maxtasksperchild=1) as pool:
        for found in pool.imap_unordered(_do, tasks):
            for v in found:
                print(f"{v.outcome:10} {v.fault}{f'  [{v.by}]' * bool(v.by)}", flush=True)
            verdicts += found
            options.json.write_text(json.dumps([asdict(v) for v in verdicts], indent=1))
    for line in (HEADER, *table(verdicts)):
        print("".join(f"{cell!s:>16}" for cell in line))
    return int(any(v.kind == GUARDED and v.outcome == SURVIVED for v in verdicts))


if __name__ == "__main__":
    raise SystemExit(main())
