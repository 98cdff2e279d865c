"""Prove that a part's exported Verilog keeps its rules and its contracts, for all time."""

import gzip
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from amaranth import Shape

from ccfl.export.verilog import Design, to_verilog
from ccfl.part import Part
from ccfl.tooling import cache, process

from . import guard, solver
from .checker import checked, rule_names, to_checker
from .contracts import add_contracts
from .figures import constants
from .harness import LEMMAS, MAIN, Harness
from .lemmas import add_lemmas, pll

ACQUISITION = "acquisition"
DEPTH = 7
"""Cycles of the induction: enough to fill the longest pipeline that no lemma describes."""


@dataclass(frozen=True)
class Failure:
    """`name` is a rule's or a contract's."""

    name: str
    reason: str
    waveform: str | None = None


@dataclass(frozen=True)
class Job:
    """One run of SymbiYosys: the statements of `harness` that are in `group`, and some rules."""

    name: str
    design: Mapping[str, str]
    harness: Harness
    group: str
    rules_left_out: tuple[str, ...]

    @property
    def is_slow(self) -> bool:
        """It is one of those for the PLL's acquisition, which take longer than all the others."""
        return self.name.startswith(ACQUISITION)


class Proof:
    """`core` is a file that stands in for the exported Verilog, by its name."""

    def __init__(self, part: Part, core: Mapping[str, str] | None = None) -> None:
        design = Design(part)
        checker = to_checker(part, design=design)
        nets = _nets_of(checker, f"{part.name}_checker")
        figures = {name: constant.value for name, constant in constants(part, design).items()}
        self.rules = tuple(rule_names(part))
        self._sources = {
            **(core or {"core.v": to_verilog(part, design=design)}),
            "checker.sv": checker,
            "proof.sv": checked(part, "proof", LEMMAS),
        }

        h = Harness(design, nets, figures)
        add_contracts(h, part)
        free = Harness(design, nets, figures)
        guard.add_guard(free, part)
        served = [s for each in (h, free) for s in (*each.statements.values(), *each.unapplied)]
        self.contracts = tuple(dict.fromkeys(name for each in served for name in each.serves))
        add_lemmas(h, part)
        self.jobs = self._jobs(h, "rules", set(self.rules) - {pll.ACQUIRES})
        self.jobs += self._jobs(free, guard.NAME, set())
        if pll.ACQUIRES in self.rules:
            h = Harness(design, nets, figures)
            pll.acquisition(h)
            self.jobs += self._jobs(h, ACQUISITION, {pll.ACQUIRES})

    def _jobs(self, h: Harness, name: str, rules: set[str]) -> list[Job]:
        others = tuple(rule for rule in self.rules if rule not in rules)
        apart = [Job(f"{name}_{g}", self._sources, h, g, self.rules) for g in h.groups() - {MAIN}]
        return [Job(name, self._sources, h, MAIN, others), *sorted(apart, key=lambda j: j.name)]


def run(job: Job, folder: Path) -> list[Failure]:
    """The job's own folder, in `folder`, is left with its sources and any waveform."""
    sources = {**job.design, **job.harness.sources(job.group, job.rules_left_out)}
    found = solver.solve(sources, folder / job.name, DEPTH)
    failures = _failures(job.harness, found) if found else []
    return failures + [
        Failure(n, each.place) for each in job.harness.unapplied for n in each.serves
    ]


def run_all(jobs: Iterable[tuple[Job, Path]]) -> Iterator[list[Failure]]:
    """The results in order. Every core is used."""
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        yield from pool.map(lambda each: run(*each), jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _failures(h: Harness, found: solver.Counterexample) -> list[Failure]:
    start = "from reset" if found.from_reset else "from a state that the lemmas allow"
    broken: dict[str, str] = {}
    unproved: dict[str, str] = {}
    for label in found.labels:
        owner, name = label.split(".")[:2]
        if owner == "rules":
            broken[name] = f"broken {start}"
        else:
            statement = h.statements[name]
            unproved |= dict.fromkeys(statement.serves, f"{statement.place} fails {start}")
    reasons = broken | {name: why for name, why in unproved.items() if name not in broken}
    return [Failure(name, reason, str(found.waveform)) for name, reason in reasons.items()]


def _nets_of(checker: str, top: str) -> dict[str, Shape]:
    def make(file: Path) -> None:
        (file.parent / "checker.sv").write_text(checker)
        script = f"read_verilog -formal -sv checker.sv; hierarchy -top {top}; proc; flatten"
        command = [solver.yosys(), "-q", "-p", f"{script}; write_json checker.json"]
        process.run("Yosys", command, folder=file.parent)
        module = json.loads((file.parent / "checker.json").read_text())["modules"][top]
        nets = module["netnames"].items()
        shapes = {n: (len(net["bits"]), "signed" in net) for n, net in nets if not net["hide_name"]}
        file.write_bytes(gzip.compress(json.dumps(shapes).encode(), mtime=0))

    key = cache.digest(checker)
    shapes = json.loads(gzip.decompress(cache.cached(f"checker-{key}.gz", make).read_bytes()))
    return {name: Shape(*shape) for name, shape in shapes.items()}
