import pytest
from amaranth.lib.wiring import In, Out, connect

from ccfl import PARTS, InputError
from ccfl.blocks.block import Block
from ccfl.blocks.loose import elaborated
from ccfl.blocks.ports import GRANT
from ccfl.blocks.timers import Timeout
from ccfl_fpga.desk import Desk
from ccfl_fpga.inverter import Inverter


class Source(Block):
    grant: Out(GRANT)

    def build(self, m):
        m.d.comb += [self.grant.pulse.eq(1), self.grant.stop.eq(0)]


class Sink(Block):
    grant: In(GRANT)

    def build(self, m):
        pass


class Top(Block):
    done: Out(1)

    def __init__(self, left_out):
        super().__init__()
        self.left_out = left_out

    def build(self, m):
        m.submodules.timer = timer = Timeout(3)
        m.submodules.source, m.submodules.sink = source, sink = Source(), Sink()
        if self.left_out != "timer.restart":
            timer.drive(m, restart=0)
        if self.left_out != "sink.grant.pulse, sink.grant.stop":
            connect(m, source.grant, sink.grant)
        if self.left_out != "done":
            m.d.comb += self.done.eq(timer.expired)


def test_a_constant_will_do_and_an_optional_input_may_be_left_open():
    assert len(elaborated(Top(None)).subfragments) == 3


@pytest.mark.parametrize("port", ["timer.restart", "sink.grant.pulse, sink.grant.stop", "done"])
def test_a_loose_port_is_named(port):
    with pytest.raises(InputError, match=f"Top: nothing drives {port}\\."):
        elaborated(Top(port))


@pytest.mark.parametrize("name", ["max8759a", "max1739"])
def test_the_builds_leave_nothing_loose(name):
    for build in (Desk(PARTS[name]()), Inverter(PARTS[name](), {})):
        assert elaborated(build).subfragments
