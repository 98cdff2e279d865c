"""Digital cores of Maxim's CCFL backlight controllers, as Amaranth components."""

from .errors import InputError
from .parts import PARTS
from .parts.max1739 import MAX1739, MAX1839
from .parts.max1895 import MAX1895, MAX1995
from .parts.max8722 import MAX8722
from .parts.max8759a import MAX8759A
from .parts.max8785a import MAX8785A

__all__ = [
    "MAX1739",
    "MAX1839",
    "MAX1895",
    "MAX1995",
    "MAX8722",
    "MAX8759A",
    "MAX8785A",
    "PARTS",
    "InputError",
]
