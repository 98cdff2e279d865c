"""The registers of the MAX1895 and MAX1739. Every command byte reaches one of them."""

from ..registers import Access, Field, Register, RegisterMap


def _bright(lsb: int) -> Field:
    return Field("BRIGHT", lsb, 5, Access.STORED, 0b10111, "Brightness code")


def _status(lsb: int) -> tuple[Field, Field]:
    return (
        Field("STATUS1", lsb + 1, 1, Access.STATUS, 1, "0 once lamp-out has latched"),
        Field("STATUS0", lsb, 1, Access.STATUS, 1, "0 after a DPWM period with an overcurrent"),
    )


REGISTERS = RegisterMap(
    (
        Register(
            "BRIGHTNESS_STATUS",
            0x80,
            "Brightness, left-justified, with status",
            (_bright(3), *_status(0)),
            fill=0b0000_0100,
            aliases="10------",
        ),
        Register("BRIGHTNESS", 0x01, "Brightness", (_bright(0),), aliases="0-----01"),
        Register(
            "SHUTDOWN_MODE",
            0x02,
            "Shutdown mode, with status",
            (
                *_status(6),
                Field("SHMD2", 2, 1, Access.STORED, 0, "1 shuts down"),
                Field("SHMD1", 1, 1, Access.STORED, 0, "1 shuts down while SH/SUS is high"),
                Field("SHMD0", 0, 1, Access.STORED, 1, "1 shuts down while SH/SUS is low"),
            ),
            fill=0b0011_1000,
            aliases="0-----10",
        ),
        Register("CHIP_ID", 0x03, "Chip ID", fill=0x96, aliases="0-----11"),
        Register("CHIP_REV", 0x04, "Chip revision", fill=0x00, aliases="0-----00"),
        Register("MFG_ID", 0xFE, "Manufacturer ID", fill=0x4D, aliases="11-----0"),
        Register("CHIP_ID_ALIAS", 0xFF, "Chip ID again", fill=0x96, aliases="11-----1"),
    ),
    word_writes=True,
)
