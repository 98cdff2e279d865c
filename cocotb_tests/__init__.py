"""Pin-level testbenches on the exported Verilog. `runner.py` builds it and runs them."""
