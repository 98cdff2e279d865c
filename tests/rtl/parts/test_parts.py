"""The parts as components, and the structure of their netlists."""

import itertools

import pytest
from amaranth.lib import wiring

import ccfl
from ccfl import MAX1739, MAX1895, MAX8722, MAX8759A, PARTS, InputError
from ccfl.export import to_rtlil
from ccfl.pins import Kind
from ccfl_sim.engine.netlist import Netlist, from_part
from tests.support import TWINS, quick_for


@pytest.mark.parametrize("name", PARTS)
def test_is_a_component_with_its_pins_as_ports(name):
    part = getattr(ccfl, name.upper())()
    assert isinstance(part, wiring.Component)
    assert {"dpwm", "fault"} <= set(part.signature.members)
    assert ({"scl_i", "sda_i", "sda_oe"} <= set(part.signature.members)) == (
        name in ("max8759a", "max1895", "max1739")
    )


@pytest.mark.parametrize(
    ("part", "values", "message"),
    [
        (MAX8759A, {"r_freq": "90k"}, "r_freq: 90 kΩ is outside the R_FREQ range, 100 kΩ to 350"),
        (MAX8759A, {"c_comp": "2n2"}, "c_comp: 2.2 nF is outside"),
        (MAX8759A, {"address": 0x80}, "7-bit address range"),
        (MAX8759A, {"rfreq": 1}, "did you mean 'r_freq'"),
        (MAX8759A, {"r_freq": 169e3, "R_FREQ": 169e3}, "given twice"),
        (MAX8759A, {"clock": "4MHz"}, "too slow for the SMBus data setup time"),
        (MAX8722, {"clock": "2MHz"}, "too slow for the current-limit blanking"),
        (MAX1895, {"dead_time": "300ns"}, "exceed the minimum off-time"),
        (MAX1739, {"clock": "25MHz"}, "too slow for the SYNC to DL toggle delay"),
    ],
)
def test_refuses_a_value_by_the_name_of_its_limit(part, values, message):
    with pytest.raises(InputError, match=message):
        part(**values)


@pytest.mark.parametrize(
    "name", quick_for([name for name in PARTS if name not in TWINS], "max8722")
)
def test_the_ends_of_every_range_elaborate_or_are_refused(name):
    part, built = PARTS[name], 0
    for parameter, end in itertools.product(part.parameters, ("minimum", "maximum")):
        try:
            built += "module" in to_rtlil(part(**{parameter.name: getattr(parameter, end)}))
        except InputError:
            assert parameter.name in ("clock", "dead_time")
    assert built >= 2 * len(part.parameters) - 2


def readers(netlist, source):
    """The flip-flops that `source` reaches through logic alone, and whether it reaches a port."""
    flip_flops = [f for f in netlist.flip_flops if source in netlist.support(f.inputs["D"])]
    return flip_flops, source in netlist.support(*netlist.outputs.values())


@pytest.mark.parametrize("name", PARTS)
def test_every_input_passes_two_flip_flops(name):
    netlist = Netlist(from_part(PARTS[name]()))
    inputs = {cell.block: cell for cell in netlist.cells if cell.kind == "input"}
    reset = inputs.pop("rst")
    del inputs["clk"]
    assert set(inputs) == {pin.name for pin in PARTS[name].pins if pin.is_input}
    for pin, stage in inputs.items():
        for _ in range(2):
            flip_flops, reaches_a_port = readers(netlist, stage)
            assert len(flip_flops) == 1 and not reaches_a_port, pin
            assert set(netlist.support(flip_flops[0].inputs["D"])) == {stage, reset}, pin
            stage = flip_flops[0]


@pytest.mark.parametrize("name", PARTS)
def test_gates_come_straight_from_flip_flops(name):
    netlist = Netlist(from_part(PARTS[name]()))
    for pin in PARTS[name].pins:
        if pin.kind is Kind.GATE or pin.name in ("sda_oe", "dpwm"):
            assert [cell.kind for cell in netlist.sources(netlist.outputs[pin.name])] == ["$dff"]
