"""Play a scenario's steps on a rig."""

from collections.abc import Callable, Iterator
from dataclasses import asdict

from ccfl.pins import VOLT
from ccfl.units import render

from ..engine.engine import Engine, Reading
from ..hosts.explain import Explainer
from ..hosts.pin_host import PinHost
from ..hosts.smbus import Message, Transfer, read, write
from ..rig.findings import findings
from ..rig.rig import POWER_ON_RESET, Rig
from ..rig.settings import Wave
from .results import TRANSFER_LIMIT, DescribedTransfer, Latch, Results, StepResult, Verdict
from .steps import CAUSE, MEASURED, Expectation, Scenario, Step
from .watch import CircuitWatch


class Player:
    """Powers up the scenario's part. `results` grows as steps are played, and as `bus` is used."""

    def __init__(self, scenario: Scenario, engine: Engine | None = None) -> None:
        self.scenario = scenario
        self.rig = Rig(scenario.part, scenario.circuit, engine)
        part = scenario.part
        self.results = Results(scenario.title, part.name, part.values | scenario.circuit)
        self._explainer = Explainer(part) if part.registers else None
        self._refused: list[str] = []
        self._reset_ended = 0.0
        self.watch = CircuitWatch(self.rig, self._causes)
        if part.registers:
            self.bus = PinHost(self.rig, scenario.bus_frequency)
            self.bus.on_transfer = self._describe
        self._tell_explainer()

    def play(self, on_step: Callable[[StepResult], None]) -> None:
        for step in self.scenario.steps:
            result = self.begin(step)
            self.watch.wait(step.seconds or 0, self._note_if_no_fault)
            on_step(self.end(step, result))

    def begin(self, step: Step) -> StepResult:
        """Apply the settings and writes. The caller lets the step's time pass, then calls `end`."""
        result = StepResult(step.note, self.rig.now)
        self._refused = []
        self.rig.set(**step.settings)
        self._tell_explainer()
        for data in step.writes:
            self._transfer(write(self._address(step), *data))
        self.rig.start_measuring()
        self.watch.begin_step()
        return result

    def end(self, step: Step, result: StepResult) -> StepResult:
        values: dict[str, float | None] = {}
        if step.seconds is not None:
            result.measurement = measurement = self.rig.measure()
            self.watch.judge()
            latched = measurement.fault_time
            if self._explainer and latched is not None:
                self._explainer.latched_at = latched
            values = asdict(measurement)
            if self.rig.reading.dpwm_rises and self.rig.reading.stretches < 2:
                values["flicker"] = None  # Too short to tell, so no expectation holds.
            values["fault_after"] = None if latched is None else latched - result.start
        wanted = [e.command for e in step.expectations if e.command is not None]
        registers = {c: self._read(step, c) for c in dict.fromkeys([*step.reads, *wanted])}
        result.expectations += (self._judge(e, values, registers) for e in step.expectations)
        result.expectations += self._judge_acknowledges(step)
        self._tell_explainer()
        if self._explainer and self.rig.settings.get("mode", "smbus") == "smbus":
            result.why = self._explainer.why()
            self._explainer.note_state(result.start)
        self._note_if_no_fault()
        result.end = self.rig.now
        self.results.steps.append(result)
        return result

    def finish(self) -> Results:
        self.results.seconds = self.rig.now
        latches = self.rig.engine.latches
        self.results.latches = [Latch(self.rig.seconds(cycle), cause) for cycle, cause in latches]
        of_the_host = self._explainer.findings() if self._explainer else []
        self.results.found = [*self.watch.found.values(), *of_the_host]
        return self.results

    def _causes(self, reading: Reading) -> dict[str, str]:
        return findings(self.rig, reading)

    def _note_if_no_fault(self) -> None:
        if self._explainer and not self.rig.engine["fault"]:
            self._explainer.note_no_fault(self.rig.now)

    def _address(self, step: Step) -> int:
        return self.scenario.part.values["address"] if step.address is None else step.address

    def _transfer(self, *messages: Message) -> list[bytes] | None:
        try:
            return self.bus.transfer(*messages)
        except OSError as error:
            self._refused.append(str(error.strerror))
            return None

    def _read(self, step: Step, command: int) -> int | None:
        address = self._address(step)
        data = self._transfer(write(address, command), read(address, 1))
        return data[1][0] if data else None

    def _judge(
        self,
        expectation: Expectation,
        measured: dict[str, float | None],
        registers: dict[int, int | None],
    ) -> Verdict:
        name, bounds, unit = expectation.name, expectation.bounds, expectation.unit
        expected, value = bounds.text, measured.get(name)
        if name == CAUSE:
            cause = self.rig.engine.cause
            return Verdict(name, expected, cause.code, cause, bounds.hold(cause.code))
        if expectation.command is not None and self.scenario.part.registers:
            register = self.scenario.part.registers.find(expectation.command)
            value = byte = registers[expectation.command]
            if register and byte is not None:
                value = register.decode(byte).get(name, byte)
            if register and name == register.name and byte is not None:
                exact = bounds.low == bounds.high and 0 <= bounds.low < 256
                expected = f"0x{int(bounds.low):02X}" if exact else expected
                return Verdict(name, expected, byte, f"0x{byte:02X}", bounds.hold(byte))
        elif name not in MEASURED:  # A logic pin, or a monitor.
            value = self.rig.engine[name] / VOLT if unit else self.rig.engine[name]
        text = "none" if value is None else render(value, unit)
        return Verdict(name, expected, value, text, bounds.hold(value))

    def _judge_acknowledges(self, step: Step) -> Iterator[Verdict]:
        if step.nack or self._refused:
            outcome = self._refused[0] if self._refused else "all acknowledged"
            expected = "a NACK" if step.nack else "all acknowledged"
            yield Verdict("bus", expected, None, outcome, step.nack == bool(self._refused))

    def _tell_explainer(self) -> None:
        if self._explainer:
            settings = self.rig.settings
            levels = ((name, settings[name]) for name in self._explainer.inputs)
            self._explainer.pins = {n: v.duty if isinstance(v, Wave) else v for n, v in levels}
            pwmi = settings.get("pwmi")
            toggles = isinstance(pwmi, Wave) and 0 < pwmi.duty < 1
            self._explainer.pwmi_hertz = settings["pwmi"].frequency if toggles else None
            if settings["vbatt"] < POWER_ON_RESET or self._reset_ended != self.rig.reset_ended:
                self._reset_ended = self.rig.reset_ended
                self._explainer.reset()

    def _describe(self, transfer: Transfer) -> None:
        assert self._explainer
        self._tell_explainer()  # A ramp may have passed through reset.
        t, meaning = transfer, self._explainer.describe(transfer)
        if len(self.results.transfers) < TRANSFER_LIMIT:
            described = DescribedTransfer(t.time, t.address, t.read, t.data, t.acked, meaning)
            self.results.transfers.append(described)
