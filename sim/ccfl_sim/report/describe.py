"""A part's parameters, settings, pins and registers, for `ccfl parts` and the docs."""

from collections.abc import Iterable, Mapping
from typing import Any

from ccfl.parameters import Parameter
from ccfl.part import Part
from ccfl.registers import Field

from ..circuits.components import CHANGEABLE, REALISM, components_of
from ..circuits.realism import PRESETS
from ..rig.settings import settings_of

Table = tuple[tuple[str, ...], list[tuple[object, ...]]]


def describe(part: Part, circuit: Mapping[str, Any]) -> dict[str, Any]:
    def listed(parameters: Iterable[Parameter]) -> list[dict[str, Any]]:
        keys = ("name", "unit", "default", "minimum", "maximum", "origin", "doc")
        values = {**part.values, **circuit}
        return [{k: getattr(p, k) for k in keys} | {"value": values[p.name]} for p in parameters]

    return {
        "name": part.name,
        "summary": part.summary,
        "features": [feature.name for feature in part.features],
        "parameters": listed(part.parameters),
        REALISM: circuit[REALISM],
        "circuit": listed(components_of(type(part), circuit[REALISM])),
        "settings": [
            {"name": name, "default": setting.default, "doc": setting.doc}
            for name, setting in settings_of(type(part)).items()
        ],
        "pins": [
            {
                "name": p.name,
                "input": p.is_input,
                "width": p.width,
                "kind": p.kind.value,
                "doc": p.doc,
            }
            for p in part.pins
        ],
        "registers": [
            {
                "name": r.name,
                "command": r.command,
                "pattern": r.pattern,
                "reset": part.reset_value(r),
                "doc": r.doc,
                "fields": [
                    {
                        "name": f.name,
                        "lsb": f.lsb,
                        "width": f.width,
                        "access": f.access.value,
                        "doc": f.doc,
                    }
                    for f in r.fields
                ],
            }
            for r in (part.registers.registers if part.registers else ())
        ],
    }


def tables(part: Part, circuit: Mapping[str, Any]) -> dict[str, Table]:
    def valued(title: str, parameters: Iterable[Parameter]) -> Table:
        values = {**part.values, **circuit}
        return (title, "Value", "Range", "Default is", "Meaning"), [
            (
                p.name,
                p.render(values[p.name]),
                f"{p.render(p.minimum)} to {p.render(p.maximum)}",
                p.origin,
                p.doc,
            )
            for p in parameters
        ]

    settings = settings_of(type(part)).items()
    found: dict[str, Table] = {
        "Parameters": valued("Parameter", part.parameters),
        "Circuit model": valued("Component", components_of(type(part), circuit[REALISM])),
        "Settings": (
            ("Setting", "At power-up", "Values"),
            [(n, s.default, s.doc) for n, s in settings],
        ),
        "Pins": (
            ("Pin", "Direction", "Bits", "Kind", "Meaning"),
            [
                (p.name, "in" if p.is_input else "out", p.width, p.kind.value, p.doc)
                for p in part.pins
            ],
        ),
    }
    presets = ", ".join(PRESETS)
    realism = (REALISM, circuit[REALISM], presets, "ours", "Sets the defaults of the effects")
    found["Circuit model"][1].insert(0, realism)
    if changeable := [name for name in CHANGEABLE if name in circuit]:
        found["Settings"][1].append((", ".join(changeable), "", "As in the circuit model"))
    if part.registers:
        rows: list[tuple[object, ...]] = []
        for r in part.registers.registers:
            command = f"0x{r.command:02X}" + (
                f" ({r.pattern.replace('-', 'x')})" if r.aliases else ""
            )
            rows.append((r.name, command, f"0x{part.reset_value(r):02X}", "", "", r.doc))
            rows += (
                ("", "", "", f"{f.name} [{_bits(f)}]", f.access.value, f.doc) for f in r.fields
            )
        found["Registers"] = (("Register", "Command", "Reset", "Field", "Access", "Meaning"), rows)
    return found


def _bits(field: Field) -> str:
    return f"{field.lsb + field.width - 1}:{field.lsb}" if field.width > 1 else str(field.lsb)
