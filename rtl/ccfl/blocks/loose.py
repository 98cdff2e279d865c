"""Refuse an input that nothing drives. Amaranth would hold it at its first value, in silence."""

from collections.abc import Iterator

from amaranth.hdl import Fragment, Value
from amaranth.hdl._ast import SignalSet
from amaranth.lib.wiring import In

from ..errors import InputError
from .block import Block


def elaborated(top: Block) -> Fragment:
    """The whole design, if each block's inputs are driven, and the outputs of `top` too."""
    design = Fragment.get(top, None)
    fragments, driven = dict(_walk(design, ())), SignalSet()
    for fragment in fragments.values():
        for statements in fragment.statements.values():
            driven |= statements._lhs_signals()
    loose = [
        ".".join((*path, *name))
        for path, fragment in fragments.items()
        if isinstance(block := fragment.origins[0], Block)
        for name, member, port in block.signature.flatten(block)
        if (member.flow is In) == bool(path) and name[-1] not in block.optional
        if Value.cast(port) not in driven
    ]
    if loose:
        cure = "Connect each, or tie it to a constant with `drive`"
        raise InputError(f"{type(top).__name__}: nothing drives {', '.join(loose)}. {cure}")
    return design


def _walk(fragment: Fragment, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Fragment]]:
    yield path, fragment
    for number, (child, name, _) in enumerate(fragment.subfragments):
        yield from _walk(child, (*path, name or str(number)))
