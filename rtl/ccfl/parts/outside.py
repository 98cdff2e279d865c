"""Parts of a user's own, from the Python files that CCFL_PARTS names."""

import os
import re
import sys
import traceback
from collections.abc import Iterator
from importlib import util
from pathlib import Path

from ..errors import InputError, within
from ..features import FEATURES, SMBUS, Features
from ..parameters import Parameter
from ..part import Part
from ..pins import Kind, Pin

VARIABLE = "CCFL_PARTS"


def files() -> list[Path]:
    return [Path(name).resolve() for name in os.environ.get(VARIABLE, "").split(os.pathsep) if name]


def parts_in(path: Path) -> list[type[Part]]:
    """Those that the file defines and gives a `name`."""
    with within(f"{VARIABLE}: {path}"):
        spec = util.spec_from_file_location(f"ccfl_outside_{len(sys.modules)}", path)
        if not (spec and spec.loader and path.is_file()):
            raise InputError("this is not a Python file")
        sys.modules[spec.name] = module = util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f"line {frame.lineno}: " for frame in frames if frame.filename == str(path)]
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise InputError(f"{''.join(lines[-1:])}{kind}{error}") from None
        classes = (each for each in vars(module).values() if isinstance(each, type))
        own = (each for each in classes if each.__module__ == spec.name)
        parts = [each for each in own if issubclass(each, Part) and "name" in vars(each)]
        if not parts:
            raise InputError("it has no part; add a subclass of one, with a `name` of its own")
        for part in parts:
            if problem := next(problems(part), None):
                raise InputError(f"{part.__name__}: {problem}")
    return parts


def problems(part: type[Part]) -> Iterator[str]:
    """Where its declaration and its pins, parameters or registers disagree, and what to add."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", str(part.name)):
        yield "its `name` must be a lower-case letter, and then such letters, digits or underscores"
    for attribute, expected, what in (
        ("summary", str, "a line of text"),
        ("features", Features, "a `ccfl.features.Features`"),
    ):
        if not isinstance(getattr(part, attribute, None), expected):
            yield f"its `{attribute}` must be {what}"
    for attribute, member in (("pins", Pin), ("parameters", Parameter)):
        given = getattr(part, attribute, None)
        if not isinstance(given, tuple) or not all(isinstance(each, member) for each in given):
            yield f"its `{attribute}` must be a tuple of `{member.__module__}.{member.__name__}`"
    present = {
        "pins": [pin.name for pin in part.pins],
        "parameters": [parameter.name for parameter in part.parameters],
        "fields": list(part.registers.fields if part.registers else ()),
    }
    required = list(part.features.requirements())
    for feature in required:
        if missing := [each for each in feature.needs if not part.has(each)]:
            yield f"{feature} needs {missing[0]}; add that to its `features`"
        for kind, names in present.items():
            if lacking := [name for name in getattr(feature, kind).split() if name not in names]:
                place = "registers" if kind == "fields" else kind
                yield f"{feature} needs {', '.join(lacking)}; add that to its `{place}`"
    if part.registers and not part.has(SMBUS):
        yield "it has `registers`; add EIGHT_BIT_REGISTER or FIVE_BIT_REGISTER to its `dimming`"
    claimed = {name for feature in required for name in feature.pins.split()}
    for name in (name for name in present["pins"] if name not in claimed):
        if users := [each.name for each in FEATURES.values() if name in each.pins.split()]:
            yield f"no feature uses its pin {name}; drop that, or declare {' or '.join(users)}"
    if twice := [name for name in present["pins"] if present["pins"].count(name) > 1]:
        yield f"it has the pin {twice[0]} twice"
    read = part().rehearse().used
    for pin in part.pins:
        if pin.is_input and pin.kind is not Kind.BUS and pin.name not in read:
            yield f"nothing reads its pin {pin.name}; write a `wire` that does"
