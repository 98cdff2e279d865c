"""Ports that travel together. Each is as its source sees it, and `connect` joins the two ends."""

from amaranth.lib.wiring import In, Out, Signature

BUS = Signature({"scl_i": In(1), "sda_i": In(1), "sda_oe": Out(1)})
"""An SMBus target's pins."""

LEGS = Signature({"gh": Out(2), "gl": Out(2), "lx_over": In(2)})
"""A full bridge's gates and current-limit comparators. Bit 0 is leg 1."""

DEMAND = Signature({"request": Out(1), "enough": Out(1), "restrained": In(1)})
"""From a controller to the guard.

request     it asks for pulses
enough      this one has the width that it wants
restrained  the guard gave the last half-cycle less than that
"""

GRANT = Signature({"pulse": Out(1), "stop": Out(1)})
"""From the guard to a power stage.

pulse  a half-cycle that begins now has a pulse
stop   that pulse is to end
"""

TIMING = Signature({"half_cycle": Out(1), "driving": Out(1)})
"""From a power stage to all that follow it.

half_cycle  strobe: one begins
driving     its pulse is on
"""
