"""Export a part for other tools."""

from .c_header import to_c_header
from .fusesoc import to_fusesoc
from .sdc import to_sdc
from .verilog import to_verilog
from .yosys import to_rtlil, yosys

__all__ = ["to_c_header", "to_fusesoc", "to_rtlil", "to_sdc", "to_verilog", "yosys"]
