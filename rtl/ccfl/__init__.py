"""Digital cores of Maxim's CCFL backlight controllers, as Amaranth components."""

from typing import TYPE_CHECKING

from .causes import Cause as Cause
from .errors import InputError as InputError
from .parts import *  # noqa: F403 - so that the parts are listed once.
from .parts import PARTS as PARTS

if not TYPE_CHECKING:  # A type checker cannot work this out, and goes by the imports.
    __all__ = ["PARTS", "Cause", "InputError", *(part.__name__ for part in PARTS.values())]
