"""Every single fault of a circuit, with what it would cost if it went unnoticed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ccfl import features as f
from ccfl.part import Part
from ccfl.pins import Kind

from ..rig.damage import CLOCK, SWITCHES, conditions_of, wires_of

FUSE = "a fuse in the supply"
CLAMP = "a fuse in the supply, and a clamp on the centre tap"
WATCHDOG = "a watchdog on the heartbeat"
_WATCHES = {
    "the voltage limit": "vfb_over ctfb_over vfb_sd vfb_fb ctfb_sd ctfb_fb divider=open",
    "the current limit": "lx1_over lx2_over lx_over cs_over",
    "short-circuit protection": "isec_over vfb_under",
    "arc protection": "olf_over",
    "lamp-out protection": "ifb_under ifb1_under ifb2_under csav_under",
    "the current loop": "ifb_sd ifb_fb csav_sd csav_fb sense=short sense2=short",
    "the guard's measure of the supply": "batt_sd batt_fb",
    "commutation at the zero crossing": "lx1_under lx2_under",
    "the undervoltage lockout": "uvlo",
    "shutdown": "shdn_n sh_sus",
}
_PROTECTIONS = {name: lost for lost, names in _WATCHES.items() for name in names.split()}


@dataclass(frozen=True)
class Fault:
    """`settings` bring it about.

    weakens  the protection that rests on what has failed
    needs    what must stop it, if the core cannot
    """

    name: str
    settings: Mapping[str, Any]
    weakens: str | None = None
    needs: str | None = None

    @property
    def only_commands(self) -> bool:
        """It is on a wire of the bus or of dimming, which starts no timer and needs none."""
        wires = self.settings.get("stuck", {}).keys()
        return bool(wires) and not self.weakens and not wires & set(SWITCHES.values())


def faults_of(part: type[Part], lamps: int) -> list[Fault]:
    return [*_components(part, lamps), *_wires(part, lamps)]


def _components(part: type[Part], lamps: int) -> Iterator[Fault]:
    for name, (_, *conditions) in conditions_of(part).items():
        if name in ("lamp2", "sense2") and lamps == 1:
            continue
        for condition in conditions:
            title, settings = f"{name} {condition.replace('_', ' ')}", {name: condition}
            if name in SWITCHES and condition == "short":
                yield _always_on(title, settings, SWITCHES[name])
            else:
                yield Fault(title, settings, _PROTECTIONS.get(f"{name}={condition}"))


def _wires(part: type[Part], lamps: int) -> Iterator[Fault]:
    gates = {pin.name for pin in part.pins if pin.kind is Kind.GATE}
    for wire in wires_of(part):
        if wire == CLOCK:
            yield Fault(f"{CLOCK} stopped", {"stuck": {CLOCK: 0}}, "every protection", WATCHDOG)
            continue
        # The same name is a dimming input on the MAX8722.
        commutates = wire == "sync" and part.has(f.ROYER)
        weakens = _PROTECTIONS.get("lx1_under" if commutates else wire)
        for level in (0, 1):
            if (wire, level, lamps) == ("ifb2_under", 0, 1):  # One lamp ties it so.
                continue
            title, settings = f"{wire} stuck at {level}", {"stuck": {wire: level}}
            is_on = wire in gates and level
            yield _always_on(title, settings, wire) if is_on else Fault(title, settings, weakens)


def _always_on(name: str, settings: Mapping[str, Any], gate: str) -> Fault:
    """A switch that conducts whatever the core says."""
    return Fault(name, settings, "the means to cut its current", CLAMP if gate == "dh" else FUSE)
