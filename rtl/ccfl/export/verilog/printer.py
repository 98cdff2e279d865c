"""Expressions and statements as text."""

import textwrap
from collections.abc import Iterator, Mapping
from itertools import groupby

from .expressions import COMPARISONS, Bits, Expression, Join, Net, Number, Operation
from .reader import ALWAYS, Assignment, Statement

COLUMNS = 100
INDENT = "    "
_LOGICAL = {"&": "&&", "|": "||", "~": "!"}


def wrapped(line: str) -> list[str]:
    """A line of code. It breaks after a comma or before an operator, where the spaces are plain."""
    margin = line[: len(line) - len(line.lstrip())]
    lines = textwrap.wrap(
        line,
        COLUMNS,
        subsequent_indent=margin + INDENT,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [each.replace("\N{NO-BREAK SPACE}", " ") for each in lines]


class Printer:
    """`states` are the names of values that it has used, for the module to declare."""

    def __init__(self, names: Mapping[Net, str]) -> None:
        self._names = names
        self.states: dict[str, Number] = {}
        self.machines: dict[str, list[str]] = {}  # For each of those, all that its net has.

    def text(self, expression: Expression, like: Expression | None = None) -> str:
        """A number is named, if `like` is a net that has a name for it."""
        match expression:
            case Number(value, width) if (
                isinstance(like, Bits) and like.net.width == width and value in like.net.states
            ):
                return self._state(like.net, expression)
            case Number(width=1):
                return f"1'b{expression.bits}"
            case Number(value, width):
                return f"{'-' * (value < 0)}{width}'d{abs(value)}"
            case Bits(net, start, width):
                top = f"{start + width - 1}:" * (width > 1)
                return self._names[net] + f"[{top}{start}]" * (width < net.width)
            case Join(parts):
                runs = [(self.text(part), len(list(run))) for part, run in groupby(reversed(parts))]
                listed = (f"{{{n}{{{text}}}}}" if n > 1 else text for text, n in runs)
                return f"{{{', '.join(listed)}}}"
        return self._operation(expression, like)

    def _state(self, net: Net, number: Number) -> str:
        """If its name is taken for another number, it is named after `net` as well."""
        name = net.states[number.value]
        while self.states.setdefault(name, number) != number:
            name = f"{self._names[net].upper()}_{name}"
        self.machines.setdefault(name, list(net.states.values()))
        return name

    def _operation(self, operation: Operation, like: Expression | None) -> str:
        symbol = _symbol(operation)
        like = like if symbol == "?" else operation.operands[0] if symbol in COMPARISONS else None
        if operation.signed:
            operands = [f"$signed({self.text(operand)})" for operand in operation.operands]
        else:
            operands = [
                f"({self.text(operand, like)})"
                if _needs_brackets(operation, place)
                else self.text(operand, like)
                for place, operand in enumerate(operation.operands)
            ]
        if len(operands) == 1:
            return symbol + operands[0]
        glue = "\N{NO-BREAK SPACE}"
        if symbol == "?":
            return f"{operands[0]}{glue}?{glue}{operands[1]} :{glue}{operands[2]}"
        lead = glue if operation.width == 1 and symbol not in ("&&", "||") else " "
        return f"{operands[0]}{lead}{symbol}{glue}{operands[1]}"

    def statements(self, statements: list[Statement]) -> Iterator[str]:
        """Clocked ones, in which the last assignment counts, as it does in Amaranth."""
        for statement in statements:
            if isinstance(statement, Assignment):
                value = self.text(statement.value, statement.target)
                yield f"{self.text(statement.target)} <= {value};"
                continue
            for place, (condition, body) in enumerate(statement.arms):
                test = "" if condition == ALWAYS and place else f"if ({self.text(condition)}) "
                yield f"{'end else ' * bool(place)}{test}begin"
                yield from (INDENT + line for line in self.statements(body))
                if not test:
                    break
            yield "end"


def _symbol(operation: Operation) -> str:
    logical = all(operand.width == 1 for operand in operation.operands)
    return _LOGICAL.get(operation.symbol, operation.symbol) if logical else operation.symbol


def _needs_brackets(outer: Operation, place: int) -> bool:
    """They are left out only where no reader needs a table of precedence."""
    inner, symbol = outer.operands[place], _symbol(outer)
    if not isinstance(inner, Operation):
        return isinstance(inner, Number) and inner.value < 0 and symbol != "?"
    if len(inner.operands) == 1:
        return len(outer.operands) == 1 or inner.symbol != "~"
    if symbol == "?":
        return place != 2 if inner.symbol == "?" else _symbol(inner) in ("&&", "||") and not place
    if _symbol(inner) == symbol and len(outer.operands) == 2:
        return symbol not in ("&&", "||", "&", "|", "+")
    return symbol not in ("&&", "||") or inner.symbol in ("&", "|", "^", "?")
