"""Register maps as data. The gateware, the decoders, the C header and the docs all read them."""

from dataclasses import dataclass
from enum import Enum

from .errors import choose
from .units import fitted


class Access(Enum):
    STORED = "read/write"
    STATUS = "read-only"
    LIVE = "read/write, by mode"  # Stored, but the part may refuse writes and answer reads itself.


@dataclass(frozen=True)
class Field:
    """Fields of one name are one value, wherever they appear."""

    name: str
    lsb: int
    width: int
    access: Access
    reset: int
    doc: str

    @property
    def mask(self) -> int:
        return (1 << self.width) - 1 << self.lsb

    def extract(self, byte: int) -> int:
        return (byte & self.mask) >> self.lsb


@dataclass(frozen=True)
class Register:
    """Answers each command byte that fits `pattern`; `fill` gives the bits outside the fields."""

    name: str
    command: int
    doc: str
    fields: tuple[Field, ...] = ()
    fill: int = 0
    aliases: str | None = None

    @property
    def pattern(self) -> str:
        """Most significant bit first, with `-` for a bit that does not matter."""
        return self.aliases or f"{self.command:08b}"

    @property
    def writable(self) -> bool:
        return any(field.access is not Access.STATUS for field in self.fields)

    @property
    def reset(self) -> int:
        return self.fill | sum(field.reset << field.lsb for field in self.fields)

    def answers(self, command: int) -> bool:
        return all(
            want in ("-", bit) for want, bit in zip(self.pattern, f"{command:08b}", strict=True)
        )

    def decode(self, byte: int) -> dict[str, int]:
        return {field.name: field.extract(byte) for field in self.fields}


@dataclass(frozen=True)
class RegisterMap:
    """The first register is the one selected after reset."""

    registers: tuple[Register, ...]
    word_writes: bool = False

    @property
    def fields(self) -> dict[str, Field]:
        return {field.name: field for register in self.registers for field in register.fields}

    def find(self, command: int) -> Register | None:
        return next((register for register in self.registers if register.answers(command)), None)

    def command(self, register: object) -> int:
        """The command byte for a register's name or number, as a user typed it."""
        if isinstance(register, str) and not register.strip()[:1].isdigit():
            commands = {r.name: r.command for r in self.registers}
            return commands[choose("register", register, commands)]
        return fitted("command", register, 8)
