"""The controllers, each wired from the shared blocks."""

from ..errors import choose
from ..part import Part
from .max1739 import MAX1739, MAX1839
from .max1895 import MAX1895, MAX1995
from .max8722 import MAX8722
from .max8759a import MAX8759A
from .max8785a import MAX8785A

PARTS: dict[str, type[Part]] = {
    part.name: part for part in (MAX8759A, MAX8722, MAX1895, MAX1995, MAX1739, MAX1839, MAX8785A)
}


def find_part(name: object) -> type[Part]:
    """The part called `name`, in any letter case."""
    return PARTS[choose("part", name, PARTS)]
