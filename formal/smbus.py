"""The SMBus target and its registers, against a model that only counts clock pulses."""

from amaranth import Cat, Const, Mux, Value

from ccfl.part import Part

from .harness import Harness, blocks
from .limits import Limits

IDLE, ADDRESS, COMMAND, DATA, SECOND_DATA, READ = range(6)


class Transfer:
    """What the host has sent since the last START, as seen after the spike filters.

    `live` ends at a STOP, a timeout, or an acknowledge bit that the datasheet would not give.
    `index` is the byte and `bit` the falling edges into it; 15 is the START's own.
    """

    def __init__(self, h: Harness, limits: Limits) -> None:
        m = h.m
        with h.inside("regs.target"):
            scl, sda, sda_before = h["scl"], h["sda"], h["sda_before"]
            self.fell = ~scl & h["scl_before"]
            rose, self.condition = scl & ~h["scl_before"], h["condition"]
            self.dropped = h.rst | h["abandon"]
        self.live, self.index, self.bit = h.ghost("live"), h.ghost("index", 3), h.ghost("bit", 4)
        self.shifted, self.sample = h.ghost("shifted", 8), h.ghost("sample")
        self.address = h.ghost("address", 8)
        words = not h.has("vals")
        self.for_us = self.address[1:] == limits.facts["address"]
        self.reading = self.address[0]
        self.acknowledges = Mux(
            self.index == 0,
            self.shifted[1:] == limits.facts["address"],
            ~self.reading
            & Mux(self.index == 1, Const(words) | (self.shifted < 7), self.index <= 2 + words),
        )
        self.byte_ends = self.fell & (self.bit == 8)
        self.acknowledged = self.live & self.byte_ends & h["sda_oe"]

        with m.If(h.rst):
            m.d.sync += self.sample.eq(0)
        with m.Elif(rose):
            m.d.sync += self.sample.eq(sda)
        with m.If(self.byte_ends):
            m.d.sync += [self.bit.eq(0), self.index.eq(self.index + 1)]
            m.d.sync += self.live.eq(self.acknowledged)
            with m.If(self.index == 0):
                m.d.sync += self.address.eq(self.shifted)
        with m.Elif(self.fell):
            m.d.sync += [self.bit.eq(self.bit + 1), self.shifted.eq(Cat(self.sample, self.shifted))]
        with m.If(self.condition):
            m.d.sync += [self.live.eq(~sda_before), self.index.eq(0), self.bit.eq(15)]
        with m.If(self.dropped):
            m.d.sync += self.live.eq(0)

        self.whole_write = self.live & (self.index >= 3) & (self.bit == 0)


def _selected_value(h: Harness, command: Value) -> Value:
    """The datasheet's command table."""
    r = {name: h[f"regs.{name}"] for name in _fields(h)}
    if h.has("vals"):
        smbus_mode = ~r["als_ctl"] & ~r["pwm_sel"]
        values = [
            Mux(smbus_mode, r["brt"], h["chopper.code"]),
            Cat(r["lamp_ctl"], r["pwm_sel"], r["pwm_md"], r["als_ctl"], r["alsdel"]),
            Cat(h["fault"], 0, h["timer.was_fast"], h["lamps.seen"]),
            Const(0x01),
            h["adc.result"],
            r["alsll"],
            r["alshl"],
        ]
        return sum(Mux(command == n, value, 0) for n, value in enumerate(values))[:8]
    status = Cat(~h["limited_before"], ~h["lamp_out.latched"])
    shmd = Cat(r["shmd0"], r["shmd1"], r["shmd2"], Const(7, 3), status)
    low = Mux(command[1], Mux(command[0], 0x96, shmd), Mux(command[0], r["bright"], 0x00))
    high = Mux(command[6], Mux(command[0], 0x96, 0x4D), Cat(status, 1, r["bright"]))
    return Mux(command[7], high, low)


def _fields(h: Harness, command: Value | None = None) -> dict[str, tuple[Value, int]]:
    """For each stored field: whether `command` writes it, and from which bit."""
    c = Const(0, 8) if command is None else command
    if h.has("vals"):
        smbus_mode = ~h["regs.als_ctl"] & ~h["regs.pwm_sel"]
        control = {"lamp_ctl": 0, "pwm_sel": 1, "pwm_md": 2, "als_ctl": 3, "alsdel": 4}
        bytes_ = {"brt": ((c == 0) & smbus_mode, 0), "alsll": (c == 5, 0), "alshl": (c == 6, 0)}
        return bytes_ | {name: (c == 1, lsb) for name, lsb in control.items()}
    bright = (c.matches("0-----01", "10------"), Mux(c[7], 3, 0))
    return {"bright": bright} | {f"shmd{n}": (c.matches("0-----10"), n) for n in range(3)}


def protocol(h: Harness, part: Part, limits: Limits) -> None:
    t, m, sda_oe = Transfer(h, limits), h.m, h["sda_oe"]
    with h.inside("regs.target"):
        phase, bits, byte, complete = h["phase"], h["bits"], h["byte"], h["complete"]
        due, sampled = h["due"], h["sampled"]

    command = h.ghost("command", 8, init=part.registers.registers[0].command)
    sending = h.ghost("sending", 8)  # The register as it was when the read began, bit by bit.
    with m.If(h.rst):
        m.d.sync += command.eq(command.init)
    with m.Elif(t.acknowledged & (t.index == 1)):
        m.d.sync += command.eq(t.shifted)
    with m.If(t.byte_ends):
        m.d.sync += sending.eq(_selected_value(h, command))
    with m.Elif(t.fell):
        m.d.sync += sending.eq(Cat(t.sample, sending))

    reading = t.live & (t.index == 1) & t.reading
    addressed = t.live & Mux(t.index == 0, t.bit == 8, t.for_us)
    wanted = t.live & Mux(t.bit == 8, t.acknowledges, reading & ~sending[7])
    words = part.registers.word_writes
    expected_phase = Mux(reading, READ, Mux(t.index == 3, SECOND_DATA * words, t.index + 1))
    h.lemma(phase == Mux(t.live & (t.index < 4), expected_phase, IDLE))
    h.lemma((bits == t.bit) & ((t.bit <= 8) | (t.bit == 15) & (t.index == 0)), when=t.live)
    h.lemma((t.index <= 3 + words) & ((t.index == 0) | t.for_us), when=t.live)
    h.lemma(~t.reading, when=t.live & (t.index >= 2))
    h.lemma(sampled == t.sample)
    for n in range(1, 9):
        h.lemma(byte[:n] == t.shifted[:n], when=t.live & (t.bit == n))
    h.lemma(byte == t.shifted, when=t.whole_write)
    h.lemma(byte == sending, when=reading)
    h.lemma(complete == t.whole_write)
    registers = enumerate(part.registers.registers)
    h.lemma(Cat((h["regs.selected"] == n) & command.matches(r.pattern) for n, r in registers).any())
    h.lemma(~sda_oe, when=~t.live | (t.bit == 15))
    h.lemma(sda_oe == wanted, when=~due & t.live)
    h.lemma((t.bit == 8) & t.acknowledges, when=sda_oe & t.live & (t.index == 0))

    h.claim("pulls_only_when_addressed", addressed, when=sda_oe)
    h.claim(
        "acknowledges_its_registers", sda_oe == t.acknowledges, when=t.live & (t.bit == 8) & ~due
    )
    h.claim("reads_selected_register", sda_oe == ~sending[7], when=reading & (t.bit < 8) & ~due)
    lands = t.condition & t.whole_write
    for name, (written, lsb) in _fields(h, command).items():
        field = h[f"regs.{name}"]
        value = Mux(lands & written, (t.shifted >> lsb)[: len(field)], field)
        h.claim("only_complete_writes", field == h.past(value), when=h.past(~h.rst))
        h.claim(
            "only_complete_writes", field == h.past(value), when=h.past(lands & written & ~h.rst)
        )
    _timing(h, part, limits, t)


def _timing(h: Harness, part: Part, limits: Limits, t: Transfer) -> None:
    clock, sda_oe, pin = part.clock, h["sda_oe"], h["scl_i"]
    target = blocks(part.name)["regs"].target
    enable = ~h["mode_analog_synced"] if h.has("mode_analog") else 1
    with h.inside("regs.target"):
        scl, scl_before, timer, due = h["scl"], h["scl_before"], h["timer"], h["due"]
        abandon, sda, sda_before = h["abandon"], h["sda"], h["sda_before"]

    # The filtered SCL falls `delay` edges after the pin is first sampled low, and stays low only
    # if the pin was low for longer than a spike.
    samples = clock.at_most(50e-9) + 2
    delay = samples + 1
    calm = ~h.ago(h.rst, 1, delay + 2).any()
    h.claim("spikes_ignored", ~h.ago(pin, 3, delay + 1).any(), when=t.fell & calm)
    h.claim("spikes_ignored", ~scl, when=~h.ago(pin, 3, delay + 1).any() & calm)
    moved = (sda != sda_before) & calm
    h.claim("spikes_ignored", h.ago(h["sda_i"], 3, delay + 1) == sda.replicate(samples), when=moved)
    # SDA moving up to 300 ns before SCL falls is no START or STOP.
    lead = clock.at_least(300e-9)
    h.lemma(h.past(scl), when=h["regs.target.suspect"])
    h.claim("early_data_is_data", h.ago(scl & (sda == sda_before), 1, lead).all(), when=t.condition)

    earliest, latest = limits.cycles("data_valid")
    window = h.ago(t.fell, max(earliest - delay, 1), latest - delay - 1).any()
    released = h.past(t.dropped | t.condition) & ~sda_oe
    h.claim("sda_timing", window & h.past(~scl), when=(sda_oe != h.past(sda_oe)) & ~released)
    h.lemma(timer <= target.drive_count, when=due & ~scl & ~scl_before)
    h.lemma(h.ago(t.fell, 1, latest).any(), when=due & ~scl & ~scl_before)

    shortest, longest = limits.cycles("bus_timeout")
    low_for = h.counter("low_for", longest - delay - 2, clear=scl | t.fell | h.rst)
    timeout = target.timeout_count
    h.lemma(timer == low_for, when=~scl & ~scl_before & (low_for <= timeout))
    h.lemma(~t.live, when=~scl & ~scl_before & (low_for > timeout))
    h.lemma(low_for == 0, when=scl_before)
    h.claim("timeout_frees_bus", ~sda_oe & ~t.live, when=low_for == longest - delay - 2)
    h.claim("timeout_frees_bus", low_for >= shortest, when=abandon & enable & ~scl)
