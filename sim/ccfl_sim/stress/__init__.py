"""The search for the highest secondary voltage: `ccfl stress`."""
