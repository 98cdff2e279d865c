"""Put a part's rules together as one SystemVerilog file."""

import re
from collections.abc import Iterator
from pathlib import Path

from ccfl import InputError
from ccfl.errors import choose, within
from ccfl.export.verilog import Design, module_name, port_list, source_file
from ccfl.features import FEATURES
from ccfl.part import Part
from ccfl.pins import Pin
from ccfl_sim.files import read_text
from ccfl_sim.sheets import sheet_of

from .figures import constants

RULES = Path(__file__).with_name("rules")
SIZE_LIMIT = 1 << 20
_WAIVERS = {
    "UNUSEDSIGNAL": "The rules do not read every bit of every port.",
    "PINCONNECTEMPTY": "Nor do they need every verdict.",
    "WIDTHEXPAND": "Counts of different widths are compared.",
    "UNSIGNED": "A limit may come to no cycles at all.",
}


def to_checker(part: Part, name: str | None = None, design: Design | None = None) -> str:
    """The module `name`_checker, whose inputs are the ports of the core."""
    name = f"{module_name(part, name)}_checker"
    rules, words = rules_of(part), (RULES / "words.sv").read_text()
    helpers = [path.read_text() for path in sorted(RULES.glob("modules/*.sv"))]
    used = [text for text in helpers if re.findall(r"module (ccfl_\w+)", text)[0] in rules + words]
    inside = [
        *_constants(part, design or Design(part), rules),
        "",
        *_inputs(part),
        "",
        *rules.splitlines(),
        "",
        *_known(part),
    ]
    macros = re.findall(r"`define (\w+)", words)
    ports = port_list(part, _as_input)
    body = (f"    {line}".rstrip() for line in inside)
    lines = ["", words, "module ccfl_checker(", *ports, ");", *body, "endmodule\n", *used]
    text = "\n".join([*lines, *(f"`undef {macro}" for macro in macros)])
    # Nothing may clash with the user's own names, or with another checker's.
    text = re.sub(r"\bccfl_(\w+)", lambda m: name if m[1] == "checker" else f"{name}_{m[1]}", text)
    text = re.sub(rf"(`|`define |`undef )({'|'.join(macros)})\b", r"\1CCFL_\2", text)
    title = f"The rules of the {part.name.upper()}, for a simulation or a proof"
    return source_file(part, title, [text], _WAIVERS)


def rules_of(part: Part) -> str:
    """The file that is named after the part's sheet, or one that it extends, with its includes.

    `ifdef asks the part's declaration.
    """

    def read(path: Path) -> str:
        with within(path):
            text = "".join(_declared(part, read_text(path, SIZE_LIMIT).splitlines(keepends=True)))
        return re.sub(r'`include "(.+)"\n?', lambda match: f"\n{read(RULES / match[1])}", text)

    own, *extended = sheet_of(type(part)).lineage
    ours = [RULES / "parts" / f"{sheet.stem}.sv" for sheet in (own, *extended)]
    for path in (own.with_suffix(".sv"), *ours):
        if path.exists():
            return read(path)
    raise InputError(f"the {part.name} has no rules; add {own.with_suffix('.sv')}")


def _declared(part: Part, lines: list[str]) -> Iterator[str]:
    taken: list[bool] = []
    for line in lines:
        match line.split():
            case ["`ifdef", name]:
                taken.append(part.has(FEATURES[choose("feature", name, FEATURES)]))
            case ["`else"] if taken:
                taken[-1] = not taken[-1]
            case ["`endif"] if taken:
                taken.pop()
            case _ if all(taken):
                yield line


def rule_names(part: Part) -> list[str]:
    return re.findall(r"`RULE\((\w+)", rules_of(part))


def _as_input(pin: Pin) -> str:
    return f"input  wire {f'[{pin.width - 1}:0] ' * (pin.width > 1)}{pin.name}"


def _constants(part: Part, design: Design, rules: str) -> Iterator[str]:
    yield "// From the datasheet and the parameters. Times are in cycles, unless a rule says not."
    for name, constant in constants(part, design).items():
        if re.search(rf"\b{name}\b", rules):
            declared = " ".join(filter(None, ("localparam", constant.kind, name)))
            origin = constant.origin.replace("µ", "u")
            yield f"{declared} = {constant.value};".ljust(58) + f"// {origin}"


def _inputs(part: Part) -> Iterator[str]:
    yield "// The core sees each input two cycles late. Until then, it takes the supply to be down."
    for pin in part.pins:
        if pin.initial:
            yield f"`PAST({pin.name}_was_low, !{pin.name}, 2)"
            yield f"wire {pin.name}_seen = !{pin.name}_was_low;"
        elif pin.is_input:
            yield f"`PAST({pin.name}_seen, {pin.name}, 2)"


def _known(part: Part) -> Iterator[str]:
    yield from ("// No rule can judge an X, so a simulation stops at one.", "`ifndef YOSYS")
    yield from ("reg was_reset = 0;", "always @(posedge clk) begin", "    if (rst) was_reset <= 1;")
    for pin in part.pins:
        stop = f'$fatal(1, "{pin.name} is X or Z");'
        yield f"    if (was_reset && !rst && $isunknown({pin.name})) {stop}"
    yield from ("end", "`endif")


def checked(part: Part, name: str, extra: str = "") -> str:
    """The module `name`: the part's core with the checker on its ports, and `extra` lines."""
    ports = port_list(
        part, lambda pin: _as_input(pin).replace("input ", "output", not pin.is_input)
    )
    instances = [f"    {part.name} core (.*);", f"    {part.name}_checker rules (.*);"]
    lines = ["`timescale 1ns / 1ps", f"module {name}(", *ports, ");", *instances, extra]
    return "\n".join([*lines, "endmodule", ""])
