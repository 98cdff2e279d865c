"""Pin-level testbenches on the exported Verilog. `test_verilog.py` builds it and runs them."""
