"""The gate sequences of the power stages, and the loops that regulate them."""
