// ---- MAX1895 and MAX1995 ----

localparam LATCH_DELAY = 1, FOOT = 1229;  // The ramp starts at 1.2 V.
`include "five_bit.sv"

`LASTED(powered_for, powered)
wire running = powered && !fault;
`RULE(modulator_feedback, 1'b1,
      {ifb_fb, vfb_fb, mindac_fb, batt_fb} == {ifb_sd_seen, vfb_sd_seen, mindac_sd_seen, batt_sd_seen})

wire conducting = !ifb_under_seen;
wire lamp_peak = conducting, lamp_dark = ifb_under_seen, current_stream = ifb_sd_seen;
`include "self_check.sv"
`include "brake.sv"
wire may_skip = !conducting && gl1 && gl2;  // An early crossing may mean that the lamp has gone.
wire demanding = cci >= FOOT + 82 && ccv >= FOOT + 82;
`include "full_bridge.sv"
`include "resonant.sv"
`include "safe_state.sv"

wire may_be_limited = high && current_over || was_overcurrent;
`include "five_bit_timing.sv"
wire latch_is_due = lamp_out_due;
`RULE(fault_not_early, latches, latch_is_due || may_disagree)

`ifdef SMBUS
assign {status[1], status_known[1]} = {!fault, 1'b1};
`endif
