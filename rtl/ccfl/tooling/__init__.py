"""Run outside tools, and keep what they make. Exports, the engine and the proofs share this."""
