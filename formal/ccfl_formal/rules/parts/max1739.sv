// ---- MAX1739 and MAX1839 ----

localparam LATCH_DELAY = 2, FOOT = 1229;  // The ramp starts at 1.2 V.
`include "five_bit.sv"

`LASTED(powered_for, powered)
wire running = powered && powered_for >= TURN_ON_MAX && !fault;
`RULE(modulator_feedback, 1'b1,
      {csav_fb, ctfb_fb, mindac_fb, batt_fb}
      == {csav_sd_seen, ctfb_sd_seen, mindac_sd_seen, batt_sd_seen})

wire lamp_peak = !csav_under_seen, lamp_dark = csav_under_seen, current_stream = csav_sd_seen;
`include "self_check.sv"

wire demanding = cci >= FOOT + 20 && ccv >= FOOT + 20;
`include "royer.sv"
`include "safe_state.sv"

wire conducting;
ccfl_filter #(CSAV_GLITCH + 2) csav (.clk, .rst, .pin(!csav_under_seen), .level(conducting));
wire may_be_limited = dh && cs_over_seen;
`include "five_bit_timing.sv"

// ---- A shorted buck switch: CCV is low at the end of 64 periods in a row ----

`PAST(ccv_surely_low, ccv < CCV_FAULT_MIN, 1)
`PAST(ccv_may_be_low, ccv <= CCV_FAULT_MAX, 1)
wire [16:0] ccv_high_for;
ccfl_stopwatch #(SLOW_STEP, -2) ccv_clock (
    clk, rst || ccv_may_be_low || !paced, synced, sync_step, ccv_high_for
);
wire recovered = ccv_high_for > STEPS;

wire buck_short_due, buck_short_watched, buck_short_late;
ccfl_periods #(BUCK_SHORT_PERIODS, STEPS, SLOW_STEP, FAST_STEP) buck_short (
    .clk, .rst, .paced, .synced, .sync_step, .surely(ccv_surely_low && !fault && !shutdown),
    .maybe(!shutdown && (ccv_may_be_low || powered && !recovered)),
    .due(buck_short_due), .watched(buck_short_watched), .late(buck_short_late)
);
`RULE(buck_short_not_late, buck_short_watched, !buck_short_late)
`PAST(latch_is_due, lamp_out_due || buck_short_due, 1)
`RULE(fault_not_early, latches, latch_is_due || may_disagree)

`ifdef SMBUS
// `fault` is either latch.
assign {status[1], status_known[1]} = {1'b1, !fault && !lamp_out_due && !may_disagree};
`endif
