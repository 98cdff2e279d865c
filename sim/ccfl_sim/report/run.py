"""Record a run, and write its HTML report and waveform file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ccfl.units import render

from ..circuits.components import REALISM, components_of
from ..files import replacing
from ..finding import Finding
from ..hosts.smbus import spelled
from ..rig.measurement import UNITS
from ..scenario.player import Player
from ..scenario.results import Results, StepResult
from .moments import MOST_FAULTS
from .page import Page, Span
from .recorder import Recorder
from .scope import scope_data
from .waveform import Waveform

REPORT, WAVEFORM = "report.html", "waveform.vcd"
LISTED_TRANSFERS = 2000
AROUND_A_FINDING = 10e-3
_COLUMNS = {
    "lamp_amps": "Lamp",
    "dpwm_hz": "DPWM",
    "dpwm_duty": "Duty",
    "switching_hz": "Switching",
    "secondary_peak_volts": "Secondary peak",
    "fault_time": "Fault at",
}
_CAUSE = "Cause"


@contextmanager
def recording(
    player: Player,
    folder: Path,
    window: tuple[float, float] | None = None,
    on_progress: Callable[[float], None] = lambda seconds: None,
) -> Iterator[None]:
    """Record what `player` does inside the block, and then write both files to `folder`."""
    with replacing(folder / WAVEFORM) as file:
        waveform = Waveform(file, player.rig, window)
        recorder = Recorder(player.rig, waveform)
        player.rig.engine.on_progress = lambda: on_progress(player.rig.now)
        with player.rig.engine.taping(recorder.add):
            yield
        html = _page(player.finish(), recorder, player.scenario.bus_frequency).html()
        waveform.close()
    with replacing(folder / REPORT) as file:
        file.write(html)


def measured_cells(step: StepResult) -> dict[str, str]:
    """The headline measurements of a step, as text."""
    values = {name: getattr(step.measurement, name, None) for name in _COLUMNS}
    # What is left of a ringing that has died is shown as 0.
    cells = {
        _COLUMNS[name]: "" if value is None else render(round(value, 9), UNITS[name])
        for name, value in values.items()
    }
    return cells | {_CAUSE: getattr(step.measurement, "fault_cause", None) or ""}


def summary(results: Results) -> str:
    verdicts = [verdict.held for step in results.steps for verdict in step.expectations]
    return f"{sum(verdicts)} of {len(verdicts)} expectations held in {render(results.seconds, 's')}"


def _page(results: Results, recorder: Recorder, bus_hertz: float) -> Page:
    page = Page(results.title)
    page.paragraph(
        f"{results.part.upper()}: {summary(results)}.", "pass" if results.passed else "fail"
    )
    for finding in results.found:
        if finding.cleared is None:
            page.paragraph(str(finding), "finding", _around(finding))
    if results.seconds:
        page.scope(scope_data(recorder, [step.start for step in results.steps]))
    if recorder.moments.faults > MOST_FAULTS:
        kept = f"The first {MOST_FAULTS} of {recorder.moments.faults} faults were kept whole."
        page.paragraph(kept, "small")
    if cleared := [finding for finding in results.found if finding.cleared is not None]:
        page.heading("What had cleared")
        for finding in cleared:
            page.paragraph(str(finding), "finding cleared", _around(finding))
    if results.latches:
        _latches(page, results)
    if results.steps:
        _steps(page, results)
    if results.transfers:
        _transfers(page, results, bus_hertz)
    _values(page, results, recorder)
    return page


def _around(finding: Finding) -> Span:
    if finding.time is None:
        return None
    return finding.time - AROUND_A_FINDING, finding.time + AROUND_A_FINDING


def _latches(page: Page, results: Results) -> None:
    page.heading("Faults that latched")
    listed = results.latches[:MOST_FAULTS]
    page.table(
        ("Time", "Cause", "Meaning"),
        ((render(each.time, "s", 6), each.cause, each.cause.meaning) for each in listed),
        ((each.time - AROUND_A_FINDING, each.time + AROUND_A_FINDING) for each in listed),
    )


def _steps(page: Page, results: Results) -> None:
    steps = list(enumerate(results.steps, 1))
    page.heading("Steps")
    page.paragraph(
        "A click on a step, a transfer or a finding takes the plots to its time.", "small"
    )
    page.table(
        ("Step", "From", "Note", *_COLUMNS.values(), _CAUSE),
        ((n, render(s.start, "s"), s.note, *measured_cells(s).values()) for n, s in steps),
        ((step.start, step.end) for step in results.steps),
    )
    if not any(step.expectations for step in results.steps):
        return
    page.heading("Expectations")
    page.table(
        ("Step", "Quantity", "Expected", "Measured", "Verdict"),
        (
            (number, v.name, v.expected, v.measured, "held" if v.held else "FAILED")
            for number, step in steps
            for v in step.expectations
        ),
        ((step.start, step.end) for step in results.steps for _ in step.expectations),
    )


def _transfers(page: Page, results: Results, bus_hertz: float) -> None:
    page.heading("Bus transfers")
    listed = results.transfers[:LISTED_TRANSFERS]
    if len(results.transfers) > len(listed):
        page.paragraph(f"The first {LISTED_TRANSFERS} are listed.")
    byte = 9 / bus_hertz
    page.table(
        ("Time", "Bytes", "Meaning"),
        ((render(t.time, "s", 6), spelled(t.address, t.read, t.data), t.meaning) for t in listed),
        ((t.time - byte / 2, t.time + (len(t.data) + 2) * byte) for t in listed),
    )


def _values(page: Page, results: Results, recorder: Recorder) -> None:
    page.heading("Values")
    page.paragraph(
        "This is the RTL against a circuit model. Nothing here has run on a board or a lamp.",
        "small",
    )
    part = recorder.rig.part
    realism = recorder.rig.circuit[REALISM]
    if spice := results.spice:
        heat = "" if spice.celsius is None else f" at {spice.celsius:g} °C"
        page.paragraph(f"The circuit is {spice.netlist}, solved by ngspice{heat}.", "small")
    page.paragraph(f"The preset for the lamp and the parts is {realism}.", "small")
    parameters = (*part.parameters, *components_of(type(part), realism))
    page.table(
        ("Name", "Value", "Meaning", "Origin"),
        (
            (p.name, p.render(value), p.doc, p.origin if value == p.default else "set for this run")
            for p in parameters
            if p.name in results.values
            for value in [(results.values | recorder.rig.circuit)[p.name]]
        ),
    )
