// ---- DPWM and the lamp-out timer of the five-bit parts ----
// Needs: conducting, may_be_limited.

wire dpwm_runs = powered, sync_input = mode_sync_seen;
`include "sync.sv"

localparam DPWM_DELAY = 3, JITTER = 2;
wire chopping = running && paced && !mindac_over_seen;
`include "dpwm.sv"

`PAST(unchopped, running && mindac_over_seen, 2)
`RULE(mindac_disables_chopping, unchopped && running && powered_for > 1, dpwm)

// ---- Lamp-out: 512 DPWM periods without a peak ----

wire surely_out, may_be_out;
ccfl_peaks #(CLOCK_HZ) lamp (
    .clk, .rst, .clear(!powered), .may_clear(1'b0), .surely_on, .may_be_on(1'b1),
    .surely_peak(conducting), .may_peak(conducting),
    .surely_missing(surely_out), .may_be_missing(may_be_out), .surely_seen(), .may_be_seen()
);

wire lamp_out_due, lamp_out_watched, lamp_out_late;
ccfl_periods #(LAMP_OUT_PERIODS, STEPS, SLOW_STEP, FAST_STEP) lamp_out (
    .clk, .rst, .paced, .synced, .sync_step,
    .surely(surely_out && !fault && !shutdown), .maybe(may_be_out),
    .due(lamp_out_due), .watched(lamp_out_watched), .late(lamp_out_late)
);
`RULE(lamp_out_not_late, lamp_out_watched, !lamp_out_late)

`ifdef SMBUS
`FLAG(may_have_limited, may_be_limited, !powered)
assign status[0] = 1;
assign status_known[0] = !may_have_limited;
`endif
