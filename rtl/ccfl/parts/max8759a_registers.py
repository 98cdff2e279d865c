"""The MAX8759A's registers."""

from ..registers import Access, Field, Register, RegisterMap

STORED, STATUS, LIVE = Access.STORED, Access.STATUS, Access.LIVE

ALS_DELAYS = (4, 2, 3, 5)
"""DPWM periods per code of ALS slew, for each value of ALSDEL."""

REGISTERS = RegisterMap(
    (
        Register(
            "BRIGHTNESS",
            0x00,
            "Brightness control",
            (Field("BRT", 0, 8, LIVE, 0xFF, "Set in the SMBus modes; else the code in force"),),
        ),
        Register(
            "CONTROL",
            0x01,
            "Device control",
            (
                Field("ALSDEL", 4, 2, STORED, 0, "ALS slew: 4, 2, 3 or 5 DPWM periods per code"),
                Field("ALS_CTL", 3, 1, STORED, 0, "1 takes the brightness from ALS"),
                Field("PWM_MD", 2, 1, STORED, 0, "0 scales the brightness by PWMI's duty (DPST)"),
                Field("PWM_SEL", 1, 1, STORED, 0, "1 takes the brightness from PWMI, unless ALS"),
                Field("LAMP_CTL", 0, 1, STORED, 0, "1 turns the lamp on; 0 also clears a fault"),
            ),
        ),
        Register(
            "STATUS",
            0x02,
            "Fault and status",
            (
                Field("LAMP_STAT", 3, 1, STATUS, 0, "Every lamp is lit"),
                Field("OV_CURR", 2, 1, STATUS, 0, "The latched fault was secondary overcurrent"),
                Field("FAULT", 0, 1, STATUS, 0, "A fault is latched"),
            ),
        ),
        Register(
            "ID",
            0x03,
            "Identification",
            (
                Field("MFG", 3, 5, STATUS, 0, "Manufacturer: 0 is Maxim"),
                Field("REV", 0, 3, STATUS, 1, "Silicon revision"),
            ),
        ),
        Register(
            "ALS_STATUS",
            0x04,
            "Ambient-light reading",
            (Field("ALS", 0, 8, STATUS, 0, "The last conversion, without limits"),),
        ),
        Register(
            "ALS_LOW",
            0x05,
            "ALS low limit",
            (Field("ALSLL", 0, 8, STORED, 0x00, "Lowest brightness that ALS may set"),),
        ),
        Register(
            "ALS_HIGH",
            0x06,
            "ALS high limit",
            (Field("ALSHL", 0, 8, STORED, 0xFF, "Highest brightness that ALS may set"),),
        ),
    )
)
