"""Proofs of the parts' safety rules. `python -m formal` runs them; docs/verification.md explains."""
