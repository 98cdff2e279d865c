"""The controllers, each wired from the shared blocks."""

from ..errors import choose
from ..part import Part

# The list of parts. Add at the end: a desk build reports its part by its place here.
# isort: off
from .max8759a import MAX8759A as MAX8759A
from .max8722 import MAX8722 as MAX8722
from .max1895 import MAX1895 as MAX1895
from .max1895 import MAX1995 as MAX1995
from .max1739 import MAX1739 as MAX1739
from .max1739 import MAX1839 as MAX1839
from .max8785a import MAX8785A as MAX8785A
# isort: on

PARTS: dict[str, type[Part]] = {
    part.name: part
    for part in list(globals().values())
    if isinstance(part, type) and issubclass(part, Part) and part is not Part
}


def find_part(name: object) -> type[Part]:
    """The part called `name`, in any letter case."""
    return PARTS[choose("part", name, PARTS)]
