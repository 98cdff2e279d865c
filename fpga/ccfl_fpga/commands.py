"""From `Board.set`'s settings to the desk build's commands."""

from collections.abc import Iterator, Mapping

from ccfl.errors import InputError, choose
from ccfl.parameters import Parameter, by_name
from ccfl.part import Part
from ccfl.timing import Clock
from ccfl.units import render
from ccfl_sim.rig.settings import Wave, settings_of

from . import protocol as p

CRF = 5.0
WAVE_HERTZ = (1.0, 150e3)


def command(operation: p.Operation, argument: int = 0) -> int:
    return int(p.Command.const({"operation": operation, "argument": argument}).as_bits())


def too_old(wanted: str) -> InputError:
    return InputError(
        f"{wanted}: the build on this board is from an earlier release; flash it again"
    )


def for_settings(part: type[Part], clock: float | None, given: Mapping[str, object]) -> list[int]:
    """`clock` is None for a build from an earlier release."""
    analog, logic = part.features.analog_input, p.logic_inputs(part)
    names = ["lamp", *([analog] if analog else []), *logic]
    commands: list[int] = []
    waving = None
    for name, given_value in by_name("desk setting", given, names).items():
        if name == "lamp":
            is_open = choose("lamp state", given_value, ("ok", "open")) == "open"
            commands.append(_switch(p.Switch.LAMP_OPEN, is_open))
            continue
        value = settings_of(part)[name].parse(given_value)
        if name == analog:
            fraction = min(value / (part.pin("dac").volts or CRF), 1)
            commands.append(command(p.Operation.LEVEL, round(fraction * (p.LEVELS - 1))))
            continue
        duty = value.duty if isinstance(value, Wave) else value
        away = duty if logic[name] is p.RESTS_LOW else 1 - duty
        # The first release had only the inputs that rest high in a scenario too.
        if clock is None and (0 < duty < 1 or not part.pin(name).rests):
            raise too_old(name)
        commands.append(_switch(logic[name], away == 1))
        if clock and 0 < duty < 1:
            if waving:
                raise InputError(f"{waving} and {name}: a desk build makes one wave at a time")
            waving = name
            limits = Parameter(f"{name}.frequency", "Hz", 1.0, *WAVE_HERTZ, "", "a desk's range")
            commands += _wave(logic[name], limits.parse(value.frequency), away, Clock(clock))
    return commands


def _switch(switch: p.Switch, on: bool) -> int:
    return command(p.Operation.SWITCH, switch.value << 1 | on)


def _wave(switch: p.Switch, hertz: float, away: float, clock: Clock) -> Iterator[int]:
    largest = 2 ** p.WaveSetting.as_shape()["step"].width - 1
    slow, fast = (
        round(hertz / r * 2**p.PHASE_BITS) for r in (p.slow_steps(clock).hertz, clock.hertz)
    )
    if fast > largest:
        raise InputError(f"a wave of {render(hertz, 'Hz')} is too fast for this build's clock")
    setting = {"step": fast if slow > largest else slow, "fast": slow > largest}
    setting["away"] = min(max(round(away * 256), 1), 255)
    for digit in f"{p.WaveSetting.const(setting).as_bits():06x}":
        yield command(p.Operation.STATUS, p.WAVE_DIGIT | int(digit, 16))
    yield command(p.Operation.STATUS, p.WAVE_START | switch.value)
