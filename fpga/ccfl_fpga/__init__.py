"""Put a part on an FPGA board, and talk to it."""

from .dimming import Dimming
from .link import Board

__all__ = ["Board", "Dimming"]
