"""Faults in the gateware's source, of the kinds that its authors make."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import ccfl

ROOT = Path(ccfl.__file__).parent
DROPPED, SWAPPED, INVERTED = "dropped input", "swapped", "inverted"
CONSTANT, RESET, CLEAR = "wrong constant", "wrong reset value", "missing clear"

GUARDED_FILES = re.compile(
    r"blocks/(bus|protection)/|/(bridge|resonant|royer|peaks)\.py|_registers\.py"
)
GUARDED_SUBJECTS = re.compile(
    r"running|powered|enabled|lamp_on|fault|sda_oe|regs|csav|lamp|lamp_out|limited\w*|ccv_low"
    r"|buck_short|turn_on|gates|gh1|dh|CCV_FAULT|TURN_ON_DELAY|M\w\w_O(N|FF)|BLANKING"
)
"""What a statement in a part makes or drives, if it is of the protection, gate or bus logic."""
NOT_LOGIC = (
    "Parameter",
    "clock_parameter",
    "InputError",
    "In",
    "Out",
    "Signal",
    "range",
    "Interval",
)
"""Calls whose arguments are declarations."""


@dataclass(frozen=True)
class Fault:
    """`new` takes the place of the bytes from `start` to `stop` of `file`."""

    file: str
    line: int
    column: int
    start: int
    stop: int
    new: str
    kind: str
    guarded: bool

    def applied(self) -> bytes:
        text = (ROOT / self.file).read_bytes()
        return text[: self.start] + self.new.encode() + text[self.stop :]

    def describe(self) -> str:
        old = ast.unparse(
            ast.parse(b"(%s)" % (ROOT / self.file).read_bytes()[self.start : self.stop])
        )
        return (
            f"{self.file}:{self.line}:{self.column} {self.kind}: {_difference(old, self.new[1:-1])}"
        )


def _difference(old: str, new: str) -> str:
    """The words that differ, with one on each side."""
    before, after = old.split(), new.split()
    for end in (0, -1):
        near = 1 if end == 0 else -2
        while min(len(before), len(after)) > 2 and (before[end], before[near]) == (
            after[end],
            after[near],
        ):
            before.pop(end), after.pop(end)
    return f"{' '.join(before)}  ->  {' '.join(after)}"


def faults() -> list[Fault]:
    files = sorted([*ROOT.glob("blocks/**/*.py"), *ROOT.glob("parts/*.py")])
    return [fault for file in files for fault in _faults_in(file)]


def _faults_in(path: Path) -> Iterator[Fault]:
    text, file = path.read_bytes(), path.relative_to(ROOT).as_posix()
    offsets = [0, *(match.end() for match in re.finditer(b"\n", text))]

    def visit(node: ast.AST, guarded: bool) -> Iterator[Fault]:
        if file.startswith("parts/"):
            guarded |= _guards(node)
        if isinstance(node, ast.expr):
            start = offsets[node.lineno - 1] + node.col_offset
            stop = offsets[node.end_lineno - 1] + node.end_col_offset
            for kind, new in _changes(node):
                yield Fault(
                    file,
                    node.lineno,
                    node.col_offset + 1,
                    start,
                    stop,
                    f"({ast.unparse(new)})",
                    kind,
                    guarded,
                )
        for child in _logic_in(node):
            yield from visit(child, guarded)

    return visit(ast.parse(text), bool(GUARDED_FILES.search(file)))


def _called(node: ast.AST) -> str:
    function = node.func if isinstance(node, ast.Call) else None
    return getattr(function, "attr", getattr(function, "id", ""))


def _guards(node: ast.AST) -> bool:
    if isinstance(node, ast.FunctionDef):
        return node.name in ("_protection", "add_fault_timer", "add_registers", "connect_legs")
    if isinstance(node, ast.Assign):
        subject = node.targets[-1]
    elif _called(node) in ("drive", "eq"):
        subject = node.func.value
    else:
        return False
    name = re.sub(r"^(Cat\()?(self\.|control\.)?", "", ast.unparse(subject)).split(",")[0]
    return bool(GUARDED_SUBJECTS.fullmatch(name))


def _logic_in(node: ast.AST) -> Iterator[ast.AST]:
    """Its children, but for declarations: types, widths, pins, names of states, messages."""
    if _called(node) in NOT_LOGIC or isinstance(node, ast.JoinedStr | ast.arguments | ast.Assert):
        return
    if isinstance(node, ast.ClassDef) and any("Enum" in ast.unparse(base) for base in node.bases):
        return
    target = getattr(node, "target", None) or next(iter(getattr(node, "targets", ())), None)
    if re.fullmatch(r"pins|parameters|features|\w+_PINS", getattr(target, "id", "")):
        return
    types = (getattr(node, "annotation", None), getattr(node, "returns", None))
    yield from (child for child in ast.iter_child_nodes(node) if child not in types)


def _with(call: ast.Call, args: list | None = None, keywords: list | None = None) -> ast.Call:
    return ast.Call(call.func, args or call.args, call.keywords if keywords is None else keywords)


def _inverted(node: ast.expr) -> ast.expr:
    is_inverted = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Invert)
    return node.operand if is_inverted else ast.UnaryOp(ast.Invert(), node)


def _is_logic(node: ast.AST) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr)


def _wrong(value: float) -> float:
    """A flag or a small count is off by one; anything else is twice what it should be."""
    if isinstance(value, bool):
        return not value
    return value ^ 1 if isinstance(value, int) and value < 12 else 2 * value


def _changes(node: ast.expr) -> Iterator[tuple[str, ast.expr]]:
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        yield CONSTANT, ast.Constant(_wrong(node.value))
    elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Invert):
        yield INVERTED, node.operand
    elif _is_logic(node):
        for dropped, kept in ((node.left, node.right), (node.right, node.left)):
            if not _is_logic(dropped):
                yield DROPPED, kept
    elif isinstance(node, ast.Call):
        yield from _changes_to_a_call(node, _called(node))


def _changes_to_a_call(call: ast.Call, name: str) -> Iterator[tuple[str, ast.expr]]:
    args = call.args
    if name == "drive":
        for keyword in call.keywords:
            tied = ast.keyword(keyword.arg, ast.Constant(0))  # Left out, it would be refused.
            others = [tied if other is keyword else other for other in call.keywords]
            clears = keyword.arg in ("clear", "restart", "preset")
            yield CLEAR if clears else DROPPED, _with(call, keywords=others)
    elif name == "eq" and re.fullmatch(r"0|.*\.init|\w+\.IDLE", ast.unparse(args[0])):
        yield CLEAR, ast.List([])
    elif name in ("eq", "If", "Elif") and isinstance(args[0], ast.Name | ast.Attribute):
        yield INVERTED, _with(call, [_inverted(args[0])])
    elif name in ("Mux", "Cat") and len(args) > 1:
        yield SWAPPED, _with(call, [*args[:-2], args[-1], args[-2]])
    elif name == "Signal":
        given = next((keyword.value for keyword in call.keywords if keyword.arg == "init"), None)
        init = ast.keyword("init", ast.Constant(int(given is None)))
        yield RESET, _with(call, keywords=[*(k for k in call.keywords if k.arg != "init"), init])
    elif name == "Interval":
        for factor in (0.4, 2.5):
            times = [ast.BinOp(time, ast.Mult(), ast.Constant(factor)) for time in args[1:]]
            yield CONSTANT, _with(call, [args[0], *times])
