"""The controllers, each wired from the shared blocks."""

from functools import cache

from ..errors import InputError, choose
from ..part import Part
from . import outside
from .max1739 import MAX1739 as MAX1739
from .max1739 import MAX1839 as MAX1839
from .max1895 import MAX1895 as MAX1895
from .max1895 import MAX1995 as MAX1995
from .max8722 import MAX8722 as MAX8722
from .max8759a import MAX8759A as MAX8759A
from .max8785a import MAX8785A as MAX8785A

# Add at the end: a desk build reports each of the first seven by its place here.
PARTS: dict[str, type[Part]] = {
    part.name: part for part in (MAX8759A, MAX8722, MAX1895, MAX1995, MAX1739, MAX1839, MAX8785A)
}


@cache
def all_parts() -> dict[str, type[Part]]:
    """PARTS, and the user's own."""
    parts = dict(PARTS)
    for path in dict.fromkeys(outside.files()):
        for part in outside.parts_in(path):
            if parts.setdefault(part.name, part) is not part:
                raise InputError(f"{outside.VARIABLE}: {path}: there is a {part.name} already")
    return parts


def find_part(name: object) -> type[Part]:
    """The part called `name`, in any letter case."""
    return all_parts()[choose("part", name, all_parts())]
