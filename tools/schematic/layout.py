"""Where each part of the MAX8759A's front end is drawn."""

from ccfl_fpga.front_end import NETLISTS

from .parts import elements
from .sheet import DOWN, LEFT, RIGHT, UP, Sheet

NETLIST = NETLISTS["max8759a"]


def power(s: Sheet) -> None:
    s.part("RF1", (0, 27), (4, 27))
    s.wire((4, 27), (10, 27))
    s.name((8, 27), UP)
    s.part("C1", (5, 27), (5, 24))
    s.box("XU5", 10, 18, IN=(10, 27), OUT=(18, 27), FB=(18, 24), ERROR=(18, 19))
    s.wire((18, 27), (28, 27), named=UP)
    s.part("R1", (20, 27), (20, 24))
    s.part("R2", (20, 24), (20, 21))
    s.wire((18, 24), (24, 24))
    s.part("C22", (24, 27), (24, 24))
    s.part("R3", (28, 27), (28, 19))
    s.wire((18, 19), (30, 19))
    s.transistor("MQ3", 30, 19)
    s.part("R4", (33, 26), (33, 21))
    s.wire((33, 21), (36, 21), named=RIGHT)
    for name, x in (("C7", 37), ("C13", 41), ("C8", 44), ("C9", 48), ("C12", 52)):
        s.part(name, (x, 27), (x, 24))

    legs = (("XU4A", "R5", "R6", "C10", "A", 0), ("XU4B", "R7", "R8", "C11", "B", -18))
    for driver, high_pull, low_pull, bootstrap, leg, y in legs:
        inputs = {"HI": (6, y + 7), "LI": (6, y + 1), "VDD": (6, y + 11)}
        outputs = {"HB": (14, y + 8), "HO": (14, y + 11), "HS": (14, y + 5), "LO": (14, y + 1)}
        s.box(driver, 6, 14, **inputs, **outputs)
        for pull, at in ((high_pull, y + 7), (low_pull, y + 1)):
            s.wire((6, at), (0, at), named=LEFT)
            s.part(pull, (2, at), (2, at - 3))
        s.wire((14, y + 8), (16, y + 8))
        s.part(bootstrap, (16, y + 8), (16, y + 5))
        for switch, at in (("MQ1", y + 11), ("MQ2", y + 1)):
            s.wire((14, at), (19, at))
            s.transistor(switch + leg, 19, at)
        s.wire((22, y + 9), (22, y + 5), (22, y + 3))
        s.wire((14, y + 5), (28, y + 5))
        s.name((25, y + 5), UP)

    s.part("C2", (28, 5), (32, 5))
    s.part("C3", (28, 8), (32, 8))
    s.wire((28, 5), (28, 8))
    s.wire((32, 5), (32, 8))
    s.part("Vprimary", (32, 5), (32, 0))
    s.transformer("XT1", 32, 0)
    s.wire((32, -6), (32, -13), (28, -13))
    s.wire((36, 0), (36, 5), (46, 5), named=RIGHT)
    s.part("C4", (42, 5), (42, 1))
    s.part("C5", (42, 1), (42, -3))
    s.wire((42, 1), (46, 1), named=RIGHT)
    s.wire((36, -6), (36, -9), (46, -9), named=RIGHT)
    s.part("R9", (38, -9), (38, -13))
    s.part("C6", (42, -9), (42, -13))


def primary(s: Sheet) -> None:
    s.part("R10", (12, 20), (12, 16))
    s.wire((12, 16), (12, 2), (14, 2))
    s.wire((12, 11), (14, 11))
    s.wire((12, 16), (7, 16))
    s.part("R11", (7, 16), (7, 13))
    for resistor, clamp, comparator, y in (("R12", "XD1", "XU1A", 9), ("R13", "XD2", "XU1B", 0)):
        s.part(resistor, (0, y), (4, y))
        s.wire((4, y), (14, y))
        s.diodes(clamp, ((4, y - 3), (4, y)), ((8, y), (8, y - 3)))
        s.comparator(comparator, 14, y + 1)

    s.diodes("XD3", ((28, 14), (32, 14)), ((32, 11), (28, 11)))
    s.wire((32, 11), (32, 14), (41, 14))
    s.part("R14", (35, 18), (35, 14))
    s.comparator("XU1C", 41, 13)
    s.wire((41, 12), (40, 12), (40, 4), (32, 4), (32, 1))
    s.part("R15", (35, 8), (35, 4))
    s.diodes("XD4", ((28, 4), (32, 4)), ((32, 1), (36, 1)))
    s.wire((36, 1), (38, 1), (38, 4))
    s.part("R16", (26, 8), (26, 4))
    s.wire((26, 4), (28, 4))
    s.part("R17", (26, 4), (26, 0))


def lamp(s: Sheet) -> None:
    s.wire((2, 0), (0, 0), named=LEFT)
    s.diodes("XD5", ((2, -5), (2, 0)), ((2, 0), (2, 5)))
    halves = (("R18", "R20", "C14", 1), ("R19", "R22", "C15", -1))
    for sense, weight, integrator, side in halves:
        y = 5 * side
        s.wire((2, y), (10, y))
        s.name((4, y), UP if side > 0 else DOWN)
        s.part(sense, (7, y), (7, y - 3))
        s.part(weight, (10, y), (14, y))
        s.wire((14, y), (23, y), (23, side), (24, side))
        s.part(integrator, (20, y), (20, y - 3))
    s.comparator("XU2A", 24, 0)
    s.part("R21", (16, 5), (16, 2))
    s.part("R23", (10, -11), (14, -11))
    s.wire((14, -11), (16, -11), (16, -5))

    s.part("R24", (2, -18), (6, -18))
    s.part("R25", (8, -15), (8, -18))
    s.wire((6, -18), (23, -18), (23, -20), (24, -20))
    s.part("R26", (2, -24), (6, -24))
    s.part("R27", (14, -21), (14, -24))
    s.part("R28", (14, -24), (14, -27))
    s.wire((6, -24), (23, -24), (23, -22), (24, -22))
    s.comparator("XU2B", 24, -21)
    s.part("R29", (31, -25), (31, -28))


def secondary(s: Sheet) -> None:
    s.part("R37", (0, 27), (4, 27))
    s.part("R38", (4, 27), (4, 12))
    s.wire((4, 12), (11, 12))
    s.part("C18", (6, 12), (6, 9))
    for rung, name in enumerate(("R39", "R40", "R41", "R42", "R43", "R44")):
        s.part(name, (11, 24 - 4 * rung), (11, 20 - 4 * rung))
    s.wire((4, 27), (17, 27), (17, 2))
    windows = (("XU3A", 21, -1), ("XU3C", 15, 1), ("XU3D", 9, -1), ("XU3B", 3, 1))
    for name, y, side in windows:
        s.comparator(name, 19, y)
        s.wire((11, y + side), (19, y + side))
        s.wire((17, y - side), (19, y - side))
    s.diodes("XD7", ((25, 15), (29, 15)), ((29, 9), (25, 9)))
    s.wire((29, 15), (29, 9))
    s.wire((29, 12), (34, 12), named=RIGHT)
    s.part("R46", (32, 16), (32, 12))
    s.diodes("XD6", ((25, 21), (29, 21)), ((29, 3), (25, 3)))
    s.wire((29, 3), (39, 3), (39, 21))
    s.wire((29, 21), (41, 21), named=RIGHT)
    s.part("R45", (39, 3), (39, -1))

    s.part("C21", (-4, -8), (0, -8))
    s.part("R30", (0, -8), (4, -8))
    s.part("R54", (6, -8), (6, -11))
    s.part("R31", (6, -5), (6, -8))
    s.wire((4, -8), (19, -8))
    s.comparator("XU2C", 19, -9)
    s.wire((19, -10), (17, -10), (17, -14), (11, -14))
    s.part("R32", (11, -11), (11, -14))
    s.part("R33", (11, -14), (11, -17))


def inputs(s: Sheet) -> None:
    s.part("R34", (0, 6), (4, 6))
    s.part("R35", (6, 6), (6, 3))
    s.part("C16", (10, 6), (10, 3))
    s.wire((4, 6), (19, 6), (19, 4), (20, 4))
    s.part("R36", (0, 0), (4, 0))
    s.part("C17", (10, 0), (10, -3))
    s.wire((4, 0), (19, 0), (19, 2), (20, 2))
    s.comparator("XU2D", 20, 3)

    s.part("R50", (0, -7), (4, -7))
    s.wire((4, -7), (20, -7))
    s.part("R47", (0, -11), (4, -11))
    s.part("R48", (5, -11), (5, -14))
    s.part("C19", (9, -11), (9, -14))
    s.wire((4, -11), (11, -11))
    s.part("R49", (11, -11), (15, -11))
    s.part("C20", (16, -11), (16, -14))
    s.wire((15, -11), (19, -11), (19, -9), (20, -9))
    s.comparator("XU1D", 20, -8)

    for shifter, pull_up, y in (("MQ4", "R51", 5), ("MQ5", "R52", -3), ("MQ6", "R53", -11)):
        s.transistor(shifter, 34, y)
        s.part(pull_up, (43, y + 1), (43, y - 2))
        s.wire((37, y - 2), (47, y - 2), named=RIGHT)


def sheets() -> dict[str, Sheet]:
    """By the name of its file in docs/."""
    drawn = {}
    for draw in (power, primary, lamp, secondary, inputs):
        draw(sheet := Sheet(elements(NETLIST)))
        drawn[f"front-end/{draw.__name__}.svg"] = sheet
    return drawn
