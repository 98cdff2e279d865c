"""Measure a part, on its pins, against its sheet."""
