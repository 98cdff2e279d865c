"""The core's clock and reset, from a board's oscillator."""

from dataclasses import dataclass
from typing import Any

from amaranth import ClockDomain, Const, DomainRenamer, Instance, Module, Signal
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from ccfl import InputError
from ccfl.blocks.timers import Timeout
from ccfl.units import render

SETTLING = 100e-6
TOLERANCE = 0.02


@dataclass(frozen=True)
class Plan:
    """`dividers` are the PLL's parameters; without them the oscillator is used as it is."""

    hertz: float
    dividers: dict[str, int] | None = None


def plan(family: str, oscillator: float, wanted: float) -> Plan:
    """The nearest that the board can come to `wanted`."""
    plans = [Plan(oscillator), *(_ice40 if family == "ice40" else _ecp5)(oscillator)]
    best = min(plans, key=lambda option: abs(option.hertz - wanted))
    if abs(best.hertz / wanted - 1) > TOLERANCE:
        raise InputError(
            f"clock: this board cannot make {render(wanted, 'Hz')}; "
            f"the nearest is {render(best.hertz, 'Hz')}"
        )
    return best


def _ice40(oscillator: float) -> list[Plan]:
    return [
        Plan(vco / 2**q, {"DIVR": r, "DIVF": f, "DIVQ": q, "FILTER_RANGE": _filter_range(pfd)})
        for r in range(16)
        if (pfd := oscillator / (r + 1)) >= 10e6
        for f in range(128)
        if 533e6 <= (vco := pfd * (f + 1)) <= 1066e6
        for q in range(1, 7)
        if vco / 2**q >= 16e6
    ]


def _filter_range(pfd: float) -> int:
    return 1 + sum(pfd >= bound for bound in (17e6, 26e6, 44e6, 66e6, 101e6))


def _ecp5(oscillator: float) -> list[Plan]:
    """CLKOP closes the loop at the detector's frequency, and CLKOS is the clock."""
    return [
        Plan(vco / out, {"CLKI_DIV": r, "CLKFB_DIV": 1, "CLKOP_DIV": loop, "CLKOS_DIV": out})
        for r in range(1, 129)
        if (pfd := oscillator / r) >= 10e6
        for loop in range(1, 129)
        if 400e6 <= (vco := pfd * loop) <= 800e6
        for out in range(4, 129)
    ]


def add_domain(m: Module, platform: Any, family: str, clock: Plan) -> None:
    """Make `sync`. Its reset comes at once if the PLL unlocks, and ends once all has settled."""
    m.domains.sync = sync = ClockDomain()
    m.domains.start = start = ClockDomain(local=True)
    port = platform.request(platform.default_clk, dir="-")
    locked = Signal() if clock.dividers else Const(1)
    dividers = {f"p_{name}": value for name, value in (clock.dividers or {}).items()}
    if clock.dividers and family == "ice40":
        # On the UP5K the PLL takes over the oscillator's pad; on the HX1K the fabric feeds it.
        from_pad = platform.device == "iCE40UP5K"
        source = {"i_PACKAGEPIN": port.io} if from_pad else {"i_REFERENCECLK": _input(m, port)}
        m.submodules.pll = Instance(
            "SB_PLL40_PAD" if from_pad else "SB_PLL40_CORE",
            p_FEEDBACK_PATH="SIMPLE",
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=sync.clk,
            o_LOCK=locked,
            **source,
            **dividers,
        )
    elif clock.dividers:
        feedback = Signal()
        m.submodules.pll = Instance(
            "EHXPLLL",
            p_FEEDBK_PATH="CLKOP",
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOS_ENABLE="ENABLED",
            p_CLKOP_CPHASE=clock.dividers["CLKOP_DIV"] - 1,
            p_CLKOS_CPHASE=clock.dividers["CLKOS_DIV"] - 1,
            # The loop filter that Project Trellis's own generator uses.
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            i_CLKI=_input(m, port),
            i_CLKFB=feedback,
            i_RST=0,
            i_STDBY=0,
            o_CLKOP=feedback,
            o_CLKOS=sync.clk,
            o_LOCK=locked,
            **dividers,
        )
    else:
        m.d.comb += sync.clk.eq(_input(m, port))
    if clock.dividers:
        platform.add_clock_constraint(sync.clk, clock.hertz)

    m.d.comb += start.clk.eq(sync.clk)
    m.submodules.start_reset = ResetSynchronizer(~locked, domain="start")
    settling = Timeout(round(SETTLING * clock.hertz))
    m.submodules.settling = DomainRenamer("start")(settling)
    m.submodules.reset = ResetSynchronizer(~locked | ~settling.expired)


def _input(m: Module, port: Any) -> Signal:
    m.submodules.clock_pad = pad = io.Buffer("i", port)
    return pad.i
