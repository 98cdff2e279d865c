"""The registers as the datasheets describe them, written without reference to the gateware."""

from .core import VALUES


class Max8759a:
    """With PWMI high, no lamp current to judge by, and ALS not yet converted."""

    data_bytes = 1

    def __init__(self):
        self.stored = {0: 0xFF, 1: 0x00, 5: 0x00, 6: 0xFF}
        self.selected = 0

    def accepts(self, command):
        return command <= 6

    def write(self, value):
        if self.selected == 1:
            self.stored[1] = value & 0x3F
        elif self.selected in (5, 6) or self.selected == 0 and not self.stored[1] & 0b1010:
            self.stored[self.selected] = value

    def read(self):
        """The value, and a mask of the bits that do not depend on time."""
        if self.selected == 0 and self.stored[1] & 0b1010:
            return 0, 0x00
        if self.selected == 2:
            return 0x00, 0xF7
        return (self.stored | {3: VALUES["revision"], 4: 0x00})[self.selected], 0xFF


class FiveBit:
    data_bytes = 2

    def __init__(self):
        self.bright, self.shmd, self.selected = 0b10111, 0b001, 0x80

    def accepts(self, command):
        return True

    def write(self, value):
        if self.selected >> 6 == 0b10:
            self.bright = value >> 3
        elif self.selected & 0x83 == 0x01:
            self.bright = value & 0x1F
        elif self.selected & 0x83 == 0x02:
            self.shmd = value & 0x07

    def read(self):
        by_top_bits = {0b10: self.bright << 3 | 0b111, 0b11: 0x96 if self.selected & 1 else 0x4D}
        by_low_bits = (0x00, self.bright, 0xF8 | self.shmd, 0x96)
        return by_top_bits.get(self.selected >> 6, by_low_bits[self.selected & 3]), 0xFF
