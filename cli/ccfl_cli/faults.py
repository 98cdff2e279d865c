"""`ccfl faults`"""

from pathlib import Path
from typing import Annotated

import typer

from . import common
from .choice import choose_subject, refuse_to_overwrite
from .common import resumable, say, show_json, show_table


def command(
    part: common.PartName,
    moments: Annotated[
        int | None,
        typer.Option(metavar="N", help="More times to try in a fault's worst corner. Default: 8."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the moments.")] = 1,
    supply: common.Supply = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: out/PART-faults.")
    ] = None,
    values: common.Assignments = None,
    as_json: common.AsJson = False,
) -> None:
    """Play every single fault, and say of each whether it is stopped, latent or unsafe."""
    from ccfl_sim.faults import summary
    from ccfl_sim.faults.campaign import DEFAULT_MOMENTS, Campaign
    from ccfl_sim.stress.search import with_journal
    from ccfl_sim.sweep.workers import Workers

    subject, stem = choose_subject(part, values, supply)
    campaign = Campaign(subject, DEFAULT_MOMENTS if moments is None else moments, seed)
    folder = out or Path("out", f"{stem}-faults")
    refuse_to_overwrite(part, (summary.scenario_path(folder, each) for each in campaign.faults))
    if not as_json:
        say(f"{subject.part.name.upper()}: {len(campaign.faults)} faults {subject.span}", "bold")
    with resumable("Playing faults", campaign.total) as advance:
        campaign.run(with_journal(folder, Workers(jobs, scheduler)), advance)

    found = summary.Summary(campaign, folder)
    found.write()
    if as_json:
        show_json(found.as_json())
    else:
        show_table(summary.HEADER, found.cells())
        say(found.limits)
        for warning in campaign.warnings():
            say(warning, "yellow")
        say(found.conclusion, "bold green" if found.passed else "bold red")
        say(f"Table:  {folder / summary.TABLE}\nReport: {folder / summary.REPORT}")
        say("Each row has a scenario beside those, which `ccfl sim` plays again.")
    raise typer.Exit(0 if found.passed else 1)
