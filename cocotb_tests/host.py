"""An SMBus host whose every time can be pushed to the limit, in picoseconds and off the clock."""

from dataclasses import dataclass

import cocotb

from .core import ADDRESS, now, wait


@dataclass(frozen=True)
class Timing:
    """`hold` is from SCL falling to SDA changing, and may be negative. `edge` serves for the
    setup and hold of a START and the setup of a STOP. Each time that SCL rises, it first turns
    over once after each of the times in `chatter`."""

    low: float = 4.7e-6
    high: float = 4.0e-6
    hold: float = 0.3e-6
    edge: float = 4.0e-6
    free: float = 4.7e-6
    spike: float = 0.0
    chatter: tuple[float, ...] = ()


FAST = Timing(low=1.3e-6, high=0.6e-6, hold=0.1e-6, edge=0.6e-6, free=1.3e-6)


class Line:
    """The host's side of a line. `spike` turns the line over, whoever drives it."""

    def __init__(self, pin):
        self._pin, self._level, self._spiking = pin, 1, 0

    @property
    def value(self):
        return self._level

    @value.setter
    def value(self, level):
        self._level = int(level)
        self._drive()

    def setimmediatevalue(self, level):
        self.value = level

    def settled(self):
        return self._level

    def _drive(self):
        self._pin.value = self.settled() ^ self._spiking

    async def spike(self, seconds):
        self._spiking = 1
        self._drive()
        await wait(seconds)
        self._spiking = 0
        self._drive()


class OpenDrainSda(Line):
    """The core's `sda_i` is the AND of both sides."""

    def __init__(self, dut):
        super().__init__(dut.sda_i)
        self._core_pulls = dut.sda_oe
        cocotb.start_soon(self._follow_core())

    def settled(self):
        return self._level & ~int(self._core_pulls.value) & 1

    async def _follow_core(self):
        while True:
            await self._core_pulls.value_change
            self._drive()


class Host:
    def __init__(self, dut, timing=None):
        self.timing = timing or Timing()
        self.scl, self.sda = Line(dut.scl_i), OpenDrainSda(dut)
        self.scl_fell = 0.0

    async def _stay(self, seconds):
        """With spikes, each line glitches once on the way."""
        spike = self.timing.spike
        for line in (self.scl, self.sda) if spike and seconds > 2e-6 else ():
            await wait(0.9e-6 + 1.37e-9)
            await line.spike(spike)
            seconds -= 0.9e-6 + spike
        await wait(seconds)

    async def low(self, level):
        timing = self.timing
        if timing.hold < 0:
            self.sda.value = level
            await wait(-timing.hold)
        self.scl.value = 0
        self.scl_fell = now()
        await wait(timing.hold)
        self.sda.value = level
        await self._stay(timing.low - max(timing.hold, 0))
        self.scl.value = 1
        for seconds in timing.chatter:
            await wait(seconds)
            self.scl.value ^= 1

    async def bit(self, level):
        await self.low(level)
        await wait(1e-9)
        seen = self.sda.settled()
        await self._stay(self.timing.high + min(self.timing.hold, 0))
        return seen

    async def start(self, repeated=False):
        if repeated:
            await self.low(1)
            await wait(self.timing.edge)
        self.sda.value = 0
        await wait(self.timing.edge)

    async def stop(self):
        await self.low(0)
        await wait(self.timing.edge)
        self.sda.value = 1
        await self._stay(self.timing.free)

    async def bits(self, byte, count=8):
        return sum([await self.bit(byte >> n & 1) << n for n in range(7, 7 - count, -1)])

    async def send(self, *data):
        """Whether each byte was acknowledged."""
        acks = []
        for byte in data:
            await self.bits(byte)
            acks.append(not await self.bit(1))
        return acks

    async def receive(self, count):
        data = []
        for index in range(count):
            data.append(await self.bits(0xFF))
            await self.bit(index == count - 1)
        return data

    async def write(self, *data, address=ADDRESS):
        await self.start()
        acks = await self.send(address << 1, *data)
        await self.stop()
        return acks

    async def read(self, command, count=1, address=ADDRESS):
        await self.start()
        assert all(await self.send(address << 1, command))
        await self.start(repeated=True)
        assert all(await self.send(address << 1 | 1))
        data = await self.receive(count)
        await self.stop()
        return data if count > 1 else data[0]
