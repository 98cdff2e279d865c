"""Put a part on an FPGA board, and talk to it."""

from .link import Board

__all__ = ["Board"]
