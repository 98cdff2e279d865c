"""One fault in one set of conditions, as a scenario; and what came of it."""

import math
from dataclasses import dataclass
from typing import Any

from ccfl import Cause
from ccfl import features as f
from ccfl.units import render

from ..circuits.components import REALISM
from ..rig.findings import LONGEST_START, SHORTEST_EVIDENCE, start_time
from ..rig.settings import dimmed, switched
from ..scenario import writing
from ..stress.subject import Subject
from ..sweep.trial import Outcome, of_each_step
from .catalogue import Fault

MOST_VOLTS, MOST_ROYER_VOLTS, MOST_AMPS = 1.5, 1.7, 1.25
"""Of the secondary's limit, and of the lamp's set current."""
FORM_FACTOR = math.pi / 2 / math.sqrt(2)
PATIENCE = 1.1
"""Of the lamp-out timeout, which is the longest."""


def bound_volts(subject: Subject) -> float:
    return subject.limit_volts * (MOST_ROYER_VOLTS if subject.part.has(f.ROYER) else MOST_VOLTS)


def set_amps(subject: Subject) -> float:
    """RMS, at full brightness."""
    facts = subject.sheet.facts
    mean = facts["reference"] * (1 + facts["half_wave"]) / subject.circuit["r_sense"]
    return float(FORM_FACTOR * mean)


@dataclass(frozen=True)
class Conditions:
    """`moment` is the phase of DPWM at which the fault comes; None is before the start."""

    realism: str
    supply: float
    bright: bool
    moment: float | None

    def __str__(self) -> str:
        when = "from the start" if self.moment is None else "while running"
        light = "bright" if self.bright else "dim"
        return f"{when}, {render(self.supply, 'V')}, {light}, {self.realism}"


@dataclass(frozen=True)
class Trial:
    """A `patient` one outlasts every timer."""

    subject: Subject
    fault: Fault
    conditions: Conditions
    patient: bool = False

    @property
    def faulty_step(self) -> int:
        return int(self.conditions.moment is not None)

    def steps(self) -> list[writing.Table]:
        subject, conditions, part = self.subject, self.conditions, type(self.subject.part)
        period, to_start = subject.dpwm_period, start_time(subject.part)
        to_stand = to_start + PATIENCE * self._lamp_out_timeout() * self.patient
        settings = {"vbatt": conditions.supply, **subject.settings}
        start = dimmed(part, conditions.bright, subject.settings), switched(part, True)
        name, fault = self.fault.name, self.fault.settings
        if conditions.moment is None:
            steps = [_step(f"A cold start, with {name}", to_stand, *start, **settings, **fault)]
        else:
            healthy = math.ceil((to_start - LONGEST_START) / period) + 2 + conditions.moment
            steps = [
                _step("A cold start", healthy * period, *start, **settings),
                _step(f"The fault: {name}", to_stand, **fault),
            ]
        return [*steps, _step("How it stays", 2 * period)]

    def scenario(self, steps: list[writing.Table] | None = None) -> str:
        part = self.subject.part.name
        title = f"{part.upper()}: {self.fault.name}; {self.conditions}"
        values = {REALISM: self.conditions.realism, **self.subject.given}
        remark = "From `ccfl faults`. `ccfl sim` plays it again."
        return writing.scenario_text(part, title, remark, values, steps or self.steps())

    def _lamp_out_timeout(self) -> float:
        subject = self.subject
        if subject.part.has(f.TFLT):
            return subject.sheet.typical("open_delay", subject.part.values)
        return float(subject.sheet.facts["lamp_out_periods"] * subject.dpwm_period)


def _step(note: str, seconds: float, *actions: Any, **settings: Any) -> writing.Table:
    return writing.step(note, render(seconds, "s", 7), *actions, **settings)


@dataclass(frozen=True)
class Run:
    """`lamp_amps` is what a lamp stays at, and `driven` whether the inverter still runs then."""

    trial: Trial
    outcome: Outcome

    @property
    def peak_volts(self) -> float:
        """From the fault on."""
        return max(of_each_step(self.outcome, "secondary_peak_volts")[self.trial.faulty_step :])

    @property
    def lamp_amps(self) -> float:
        return self._amps()[-1]

    @property
    def highest_amps(self) -> float:
        """Over the time from the fault to the latch, if that is long enough to measure."""
        step, starts = self.trial.faulty_step, self.outcome["starts"]
        on_time = of_each_step(self.outcome, "dpwm_duty")[step] * (starts[step + 1] - starts[step])
        return max(self._amps()[step + (on_time < SHORTEST_EVIDENCE) :])

    @property
    def cause(self) -> Cause | None:
        return Cause(self.outcome["latches"][0]["cause"]) if self.outcome["latches"] else None

    @property
    def fault_after(self) -> float | None:
        """From the fault, or from the start that came with it."""
        began = self.outcome["starts"][self.trial.faulty_step]
        return self.outcome["latches"][0]["time"] - began if self.cause else None

    @property
    def driven(self) -> bool:
        return of_each_step(self.outcome, "dpwm_duty")[-1] > 0

    @property
    def overdriven(self) -> bool:
        return self.lamp_amps > MOST_AMPS * set_amps(self.trial.subject)

    def _amps(self) -> list[float]:
        """In each step. The mean shows a lamp that burns on while DPWM is off."""
        names = ("lamp_amps", "lamp2_amps", "lamp_mean_amps")
        steps = zip(*(of_each_step(self.outcome, name) for name in names), strict=True)
        return [max(first, second, FORM_FACTOR * mean) for first, second, mean in steps]

    def scenario(self) -> str:
        """Its expectations are the bounds, and the latch that was seen."""
        subject, steps = self.trial.subject, self.trial.steps()
        for number, step in enumerate(steps, 1):
            step["expect"] = {"secondary_peak_volts": f"<= {render(bound_volts(subject), 'V', 6)}"}
            if f"step{number}.bus" in self.outcome["missed"]:
                step["nack"] = True
        most = MOST_AMPS * set_amps(subject)
        stays = ["lamp_amps", *["lamp2_amps"] * (subject.circuit.get("lamps") == 2)]
        steps[-1]["expect"] |= dict.fromkeys(stays, f"<= {render(most, 'A', 6)}")
        steps[-1]["expect"]["cause"] = self.cause or Cause.NONE
        return self.trial.scenario(steps)
