"""Judge the lamp, time its faults, and latch them."""
