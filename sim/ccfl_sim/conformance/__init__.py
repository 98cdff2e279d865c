"""Measure a part, on its pins, against its datasheet. The limits are the data in `limits/`."""
