"""What the cores do beyond their datasheets, as docs/blocks.md describes it, seen on the pins.

Importing this adds to the list in ../behaviours.py.
"""

from . import dimming, loops, piezo, pulses  # noqa: F401
