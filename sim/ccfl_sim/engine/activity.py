"""Which of a netlist's nets are fast, and what the others can see of a counter.

A sigma-delta stream changes at random on most cycles, and so does whatever adds it up. Those nets
are fast, and a flip-flop that reads one is hot. All else is calm: it changes a few times in a
half-cycle, or is a counter of which only a few verdicts are read. What is called fast here decides
the engine's speed, never its result.
"""

from collections.abc import Collection, Iterable

from .netlist import Bit, Cell, Netlist


class Activity:
    """counters  the flip-flops that add to themselves
    verdicts  for each cell that makes one bit out of a counter alone, that counter
    """

    def __init__(self, netlist: Netlist, streams: Collection[str]) -> None:
        self.netlist = netlist
        signals = [*(f.inputs["D"] for f in netlist.flip_flops), *netlist.outputs.values()]
        self._logic = [c for c in netlist.cone(*signals) if c.is_logic]
        self._reads = {f: netlist.support(f.inputs["D"]) for f in netlist.flip_flops}
        self.counters = [f for f in netlist.flip_flops if self._counts(f)]
        self.verdicts = self._find_verdicts()

        inputs = (c for c in netlist.cells if c.kind == "input" and c.block in streams)
        self.fast: set[Bit] = {bit for cell in inputs for bit in cell.output}
        self.hot = [f for f in netlist.flip_flops if self._runs_free(f)]
        known = -1
        while known != len(self.fast) + len(self.hot):
            known = len(self.fast) + len(self.hot)
            self._spread()

    def is_fast(self, *signals: Iterable[Bit]) -> bool:
        return any(bit in self.fast for signal in signals for bit in signal)

    def sensed(self, signals: list[list[Bit]], known: Iterable[Cell] = ()) -> list[Bit]:
        """The nets that decide `signals`: of flip-flops, inputs, verdicts and `known` cells."""
        stop = {*self.verdicts, *known}
        cone = self.netlist.cone(*signals, stop=stop)
        ends = {c for c in cone if not c.is_logic or c in stop}
        read = [*signals, *(bits for c in cone if c not in ends for bits in c.inputs.values())]
        drivers = self.netlist.drivers
        nets = (bit for bits in read for bit in bits if bit in drivers and drivers[bit][0] in ends)
        return list(dict.fromkeys(nets))

    def _counts(self, flip_flop: Cell) -> bool:
        adders = (c for c in self.netlist.cone(flip_flop.inputs["D"]) if c.kind in ("$add", "$sub"))
        return any(flip_flop in self.netlist.feeding(adder) for adder in adders)

    def _carries(self, counter: Cell) -> list[Bit]:
        """Its bits that do not count toward its next value, as in a stream that it makes."""
        read = self._reads[counter][counter]
        return [bit for index, bit in enumerate(counter.output) if not read >> index & 1]

    def _find_verdicts(self) -> dict[Cell, Cell]:
        alone = {counter: counter for counter in self.counters}
        carries = {bit for counter in self.counters for bit in self._carries(counter)}
        for cell in self._logic:
            owners = {alone.get(source) for source in self.netlist.feeding(cell)}
            if len(owners) == 1 and (owner := owners.pop()):
                if all(carries.isdisjoint(bits) for bits in cell.inputs.values()):
                    alone[cell] = owner
        return {c: alone[c] for c in self._logic if c in alone and len(c.output) == 1}

    def _runs_free(self, flip_flop: Cell) -> bool:
        if flip_flop in self.counters:
            return bool(self._carries(flip_flop))
        return len(flip_flop.output) > 1 and list(self._reads[flip_flop]) == [flip_flop]

    def _spread(self) -> None:
        for cell in self._logic:
            if cell not in self.verdicts and self.is_fast(*cell.inputs.values()):
                self.fast.update(cell.output)
        for flip_flop in self.netlist.flip_flops:
            if flip_flop not in self.hot and self.is_fast(flip_flop.inputs["D"]):
                self.hot.append(flip_flop)
        self.fast.update(bit for flip_flop in self.hot for bit in self._fast_bits(flip_flop))

    def _fast_bits(self, hot: Cell) -> list[Bit]:
        if hot in self.counters:  # Its sign is a verdict.
            return hot.output[:-1] + self._carries(hot)
        if len(hot.output) > 1:
            return [] if self._holds(hot, hot.inputs["D"]) else hot.output
        # One bit is a stream, unless it latches one or compares a fast number.
        numbers = (c for c in self._reads[hot] if len(c.output) > 1 and self.is_fast(c.output[:1]))
        return [] if hot in self._reads[hot] or any(numbers) else hot.output

    def _holds(self, flip_flop: Cell, bits: list[Bit]) -> bool:
        """It samples a fast number now and then."""
        choice = self.netlist.choice(bits)
        if choice and not self.is_fast(choice[0]):
            return any(self._holds(flip_flop, arm) for arm in choice[1])
        return bits[0] == flip_flop.output[0]
