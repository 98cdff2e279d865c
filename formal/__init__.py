"""Proofs of the parts' safety rules. `python -m formal` runs them."""
