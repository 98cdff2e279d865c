"""The datasheets' rules in SystemVerilog, and the proof that a part's Verilog keeps them."""
