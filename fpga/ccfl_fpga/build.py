"""From a part and a board to a timing-clean bitstream."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from ccfl.blocks.loose import elaborated
from ccfl.errors import InputError, choose
from ccfl.header import wires
from ccfl.part import SELF_CHECK
from ccfl.parts import find_part
from ccfl.parts.max8759a import R_DEL
from ccfl.units import render

from . import clocks, tools
from .boards import BoardSpec, find_board
from .desk import Desk, desk_wires
from .inverter import STRAPS, Inverter
from .top import Top

FORMS = ("desk", "inverter")
MAKE_ROOM = "Lower the clock, or take a larger board."
_OFF_ON_A_DESK = (SELF_CHECK, R_DEL)
"""To save room: no wire of the stand-in can come loose, and no gate leaves the chip."""
_LOADABLE = (".bin", ".asc", ".bit", ".config", ".svf")
"""The forms in which the tools write a bitstream."""
_TOOLS = {
    "ice40": {"YOSYS": "yosys", "NEXTPNR_ICE40": "nextpnr-ice40", "ICEPACK": "icepack"},
    "ecp5": {"YOSYS": "yosys", "NEXTPNR_ECP5": "nextpnr-ecp5", "ECPPACK": "ecppack"},
}
_WITHIN_REACH = 2 / 3
"""Of the clock. No mapping or placement saves a design that is slower."""
_SEEDS = range(1, 7)


class Goal(Enum):
    BALANCE = auto()
    AREA = auto()
    SPEED = auto()


_MAPPINGS = {
    Goal.BALANCE: (tools.FEW_CONTROL_SETS.format(6), "map_ffs"),
    Goal.AREA: (
        tools.COMPARISONS_AS_GATES + tools.FEW_CONTROL_SETS.format(8) + tools.FEWEST_LUTS,
        "map_cells",
    ),
    Goal.SPEED: (
        tools.COMPARISONS_AS_GATES + tools.FEW_CONTROL_SETS.format(6) + tools.FEWEST_LEVELS,
        "map_cells",
    ),
}
"""For an iCE40: our own Yosys commands, and the step at which `synth_ice40` then takes over."""


@dataclass(frozen=True)
class Bitstream:
    part: str
    board: str
    form: str
    clock_hz: float
    max_hz: float
    cells: int
    cells_available: int
    bitstream: str
    pins: dict[str, str]
    self_check: bool = False


def design(part: str, board: str, form: str, values: Mapping[str, object]) -> Top:
    """The core is made for the clock that the board really gives it."""
    kind, spec, form = find_part(part), find_board(board)[1], choose("form", form, FORMS)
    strappable = [name for name in STRAPS if form == "inverter" and kind.has(STRAPS[name])]
    straps = {name: value for name, value in values.items() if name in strappable}
    own = {name: value for name, value in values.items() if name not in straps}
    oscillator = spec.make_platform().default_clk_frequency
    asked = kind(**own)
    clock = clocks.plan(spec.family, oscillator, asked.clock.hertz)
    off = {p.name: 0 for p in _OFF_ON_A_DESK if form == "desk" and p in kind.parameters}
    core = kind(**asked.values | off | {"clock": clock.hertz})
    elaborated(core)  # To refuse a loose input.
    if form == "desk":
        return Top(Desk(core), desk_wires(kind), spec, clock)
    return Top(Inverter(core, straps), wires(kind), spec, clock)


def _yosys_options(board: BoardSpec, goal: Goal) -> dict[str, str]:
    if board.family != "ice40" or (goal is Goal.BALANCE and not board.small):
        return {}
    first = tools.SHORT_ADDERS_AS_GATES.format("top") if board.small else ""
    script, resume_at = _MAPPINGS[goal]
    return {"script_after_read": first + script, "synth_opts": f"-run {resume_at}:"}


def _options(board: BoardSpec, goal: Goal, seed: int | None) -> dict[str, str]:
    placing = tools.NEXTPNR_OPTIONS
    placing += tools.DENSE_PLACER if board.small else ""
    placing += f" --seed {seed}" if seed else ""
    return _yosys_options(board, goal) | {"nextpnr_opts": placing}


def _discard(bitstream: Path) -> None:
    for suffix in _LOADABLE:
        bitstream.with_suffix(suffix).unlink(missing_ok=True)


def _make(
    top: Top, bitstream: Path, goal: Goal = Goal.BALANCE, seed: int | None = None
) -> tools.Fit:
    folder = bitstream.parent
    env = {variable: tools.tool(name) for variable, name in _TOOLS[top.board.family].items()}
    plan = top.platform.prepare(top, "top", debug_verilog=False, **_options(top.board, goal, seed))
    try:
        plan.extract(folder)
        # What an earlier build left must not pass for this one's result.
        _discard(bitstream)
        for stale in (tools.REPORT, tools.FAILURE_LOG, "top.tim"):
            (folder / stale).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    tools.run(["sh", f"{plan.script}.sh"], folder, env, makes=bitstream)
    return tools.read_fit(folder)


def _close_timing(top: Top, again: Callable[[], Top], bitstream: Path) -> tools.Fit:
    """Try harder for whichever the design lacks, room or speed. A platform builds only once, so
    each further try needs the design `again`."""
    hertz = top.clock.hertz
    try:
        fit = _make(top, bitstream)
    except tools.DoesNotFit:
        if not top.board.small:
            raise
        fit = _make(again(), bitstream, Goal.AREA)
    for seed in _SEEDS:
        if not _WITHIN_REACH * hertz <= fit.max_hertz < hertz:
            break
        fit = _make(again(), bitstream, Goal.SPEED, seed)
    if fit.max_hertz < hertz:
        _discard(bitstream)
        raise tools.BuildFailed(
            f"the design misses timing: it reaches {render(fit.max_hertz, 'Hz')}, "
            f"and its clock is {render(hertz, 'Hz')}; see {bitstream.with_suffix('.tim')}"
        )
    return fit


def build(
    part: str, board: str, form: str, values: Mapping[str, object], folder: Path | None = None
) -> Bitstream:
    top = design(part, board, form, values)
    part, board, form = top.design.part.name, find_board(board)[0], choose("form", form, FORMS)
    folder = folder or Path("build", f"{part}-{board}-{form}")
    bitstream = folder / ("top.bin" if top.board.family == "ice40" else "top.bit")
    try:
        fit = _close_timing(top, lambda: design(part, board, form, values), bitstream)
    except tools.DoesNotFit as error:
        if not (top.board.small and top.design.part.has_self_check):
            raise tools.DoesNotFit(f"{error}. {MAKE_ROOM}") from None
        if SELF_CHECK.name in map(str.lower, values):
            kept = f"The self-check is kept, since you set `{SELF_CHECK.name}`"
            raise tools.DoesNotFit(f"{error}. {kept}. {MAKE_ROOM}") from None
        # What fitted before there was a self-check must still build.
        return build(part, board, form, {**values, SELF_CHECK.name: 0}, folder)

    pins = {wire.name: pin.label for wire, pin in top.assignments}
    return Bitstream(
        part,
        board,
        form,
        top.clock.hertz,
        fit.max_hertz,
        fit.cells,
        fit.cells_available,
        str(bitstream),
        pins,
        top.design.part.has_self_check,
    )
