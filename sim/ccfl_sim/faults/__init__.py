"""The table of single faults: `ccfl faults`."""
