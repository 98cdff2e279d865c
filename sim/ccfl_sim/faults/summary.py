"""What the campaign found: a table, JSON, CSV, a report, and a scenario for each row."""

import csv
from collections import Counter
from pathlib import Path
from typing import Any

from ccfl.units import render

from ..files import replacing
from ..report.page import Page
from .campaign import Campaign, Row, Verdict
from .catalogue import Fault
from .trials import MOST_AMPS, bound_volts, set_amps

HEADER = ("Fault", "Outcome", "Peak", "Lamp stays at", "Latched after", "Cause", "Remark")
TABLE, REPORT = "faults.csv", "report.html"


def scenario_path(folder: Path, fault: Fault) -> Path:
    return folder / f"{fault.name.replace(' ', '-')}.toml"


class Summary:
    """The rows are in order of their verdicts, the worst first."""

    def __init__(self, campaign: Campaign, folder: Path) -> None:
        self.campaign, self.subject, self.folder = campaign, campaign.subject, folder
        self.rows = sorted(campaign.rows(), key=lambda row: -list(Verdict).index(row.verdict))
        self.unsafe = [row for row in self.rows if row.verdict is Verdict.UNSAFE]
        self.passed = not self.unsafe

    @property
    def limits(self) -> str:
        limit, amps = self.subject.limit_volts, set_amps(self.subject)
        return (
            f"Peaks are shares of the limit, {render(limit, 'V')}; over "
            f"{render(bound_volts(self.subject) / limit, '%')} is unsafe. So is a lamp that stays "
            f"over {render(MOST_AMPS, '%')} of its {render(amps, 'A', 3)}."
        )

    @property
    def conclusion(self) -> str:
        counts = Counter(row.verdict for row in self.rows)
        tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in reversed(Verdict))
        text = f"Of {len(self.rows)} single faults in this model: {tally}."
        if self.unsafe and all(row.fault.needs for row in self.unsafe):
            text += " No core can act on the unsafe: your circuit must have what their rows name."
        return text

    def cells(self) -> list[tuple[str, ...]]:
        return [
            (
                row.fault.name,
                row.verdict,
                f"{row.highest_volts / self.subject.limit_volts * 100:.0f} %",
                render(round(row.run.lamp_amps, 5), "A", 3),
                "" if row.run.fault_after is None else render(row.run.fault_after, "s", 3),
                row.run.cause or "",
                self._remark(row),
            )
            for row in self.rows
        ]

    def _remark(self, row: Row) -> str:
        if row.fault.needs:
            return f"Beyond the core: needs {row.fault.needs}"
        if row.verdict is Verdict.LATENT:
            return f"Loses {row.fault.weakens}"
        if row.highest_amps > MOST_AMPS * set_amps(self.subject) and not row.run.overdriven:
            return f"Up to {render(row.highest_amps, 'A', 3)} until then"
        return ""

    def _record(self, row: Row) -> dict[str, Any]:
        run = row.run
        return {
            "name": row.fault.name,
            "outcome": row.verdict,
            "peak_volts": run.peak_volts,
            "lamp_amps": run.lamp_amps,
            "fault_after": run.fault_after,
            "cause": run.cause,
            "highest_volts": row.highest_volts,
            "highest_amps": row.highest_amps,
            "loses": row.fault.weakens if row.verdict is Verdict.LATENT else None,
            "needs": row.fault.needs,
            "conditions": str(run.trial.conditions),
            "scenario": str(scenario_path(self.folder, row.fault)),
        }

    def as_json(self) -> dict[str, Any]:
        subject = self.subject
        return {
            "part": subject.part.name,
            "passed": self.passed,
            "runs": sum(map(len, self.campaign.runs.values())),
            "seed": self.campaign.seed,
            "supply": subject.supply,
            "limit_volts": subject.limit_volts,
            "bound_volts": bound_volts(subject),
            "set_amps": set_amps(subject),
            "faults": [self._record(row) for row in self.rows],
            "warnings": self.campaign.warnings(),
            "csv": str(self.folder / TABLE),
            "report": str(self.folder / REPORT),
        }

    def write(self) -> None:
        for row in self.rows:
            with replacing(scenario_path(self.folder, row.fault)) as file:
                file.write(row.run.scenario())
        # Scenarios are named from beside the table, so that no cell holds a user's text.
        records = [
            self._record(row) | {"scenario": scenario_path(Path(), row.fault)} for row in self.rows
        ]
        with replacing(self.folder / TABLE) as file:
            writer = csv.DictWriter(file, list(records[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(records)
        with replacing(self.folder / REPORT) as file:
            file.write(self._page().html())

    def _page(self) -> Page:
        page = Page(f"Single faults of the {self.subject.part.name.upper()}")
        page.paragraph(self.conclusion, "pass" if self.passed else "fail")
        for warning in self.campaign.warnings():
            page.paragraph(warning, "finding")
        page.paragraph(self.limits)
        more = ((r.run.trial.conditions, scenario_path(Path(), r.fault)) for r in self.rows)
        rows = ((*cells, *rest) for cells, rest in zip(self.cells(), more, strict=True))
        page.table((*HEADER, "Played", "Scenario"), rows)
        page.paragraph(
            f"The seed is {self.campaign.seed}. This is the RTL against a circuit model. Nothing "
            "here has run on a board or a lamp.",
            "small",
        )
        return page
