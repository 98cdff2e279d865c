"""What became of each mutant, and the score."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path("build/mutate")
RESULTS = FOLDER / "results.json"
NETLIST, SOURCE, GUARDED = "netlist", "source", "guarded"
PROOF, CHECK, TEST = "proof", "check", "test"
REFUSED, EQUIVALENT, HARMLESS, SURVIVED = "refused", "equivalent", "harmless", "survived"
HEADER = (
    "Faults", "Planted", "Do not build", "Equivalent", "Harmless", "By a proof",
    "By a check row", "By a test", "Survived", "Caught",
)  # fmt: skip


@dataclass(frozen=True)
class Verdict:
    kind: str
    fault: str
    outcome: str
    by: str = ""


def score(verdicts: Iterable[Verdict]) -> float:
    count = Counter(verdict.outcome for verdict in verdicts)
    caught = count[PROOF] + count[CHECK] + count[TEST]
    return caught / (caught + count[SURVIVED]) if count[SURVIVED] else 1.0


def table(verdicts: list[Verdict]) -> list[tuple[object, ...]]:
    lines: list[tuple[object, ...]] = []
    for kind in dict.fromkeys(verdict.kind for verdict in verdicts):
        these = [verdict for verdict in verdicts if verdict.kind == kind]
        count = Counter(verdict.outcome for verdict in these)
        outcomes = (
            count[each] for each in (REFUSED, EQUIVALENT, HARMLESS, PROOF, CHECK, TEST, SURVIVED)
        )
        lines.append((kind, len(these), *outcomes, f"{score(these):.1%}"))
    return lines
