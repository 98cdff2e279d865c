"""`ccfl prove`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from .choice import choose_part
from .common import AsJson, Assignments, PartName, progress, say, show_json


def command(
    part: PartName,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the sources and waveforms. Default: out/PART-proof."),
    ] = None,
    values: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Prove that a part's Verilog keeps its datasheet's rules, for any inputs and for all time."""
    from ccfl_formal.proof import Proof, run_all
    from ccfl_sim.conformance.report import conditions

    core = choose_part(part, values).core()
    proof, folder = Proof(core), out or Path("out", f"{core.name}-proof")
    if not as_json:
        say(f"{core.name.upper()}: {conditions(core)}", "bold")
    failures = []
    with progress("Proving", len(proof.jobs)) as advance:
        for done, found in enumerate(run_all((job, folder) for job in proof.jobs), 1):
            failures += [failure for failure in found if failure not in failures]
            advance(done)

    if as_json:
        names = {"rules": proof.rules, "contracts": proof.contracts, "folder": str(folder)}
        results = {"passed": not failures, "failures": [asdict(failure) for failure in failures]}
        show_json({"part": core.name, "values": core.values} | results | names)
    elif failures:
        for failure in failures:
            say(f"FAIL {failure.name}: {failure.reason}", "bold red")
        for waveform in dict.fromkeys(failure.waveform for failure in failures if failure.waveform):
            say(f"Waveform: {waveform}")
        say("Nothing is proved until all of it is.", "bold red")
    else:
        say(f"Rules: {', '.join(proof.rules)}\nContracts: {', '.join(proof.contracts)}")
        counts = f"{len(proof.rules)} rules and {len(proof.contracts)} contracts"
        say(f"{counts} proved by induction, with no bound.", "bold green")
        say(f"Sources: {folder}")
    raise typer.Exit(1 if failures else 0)
