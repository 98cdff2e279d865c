// ---- MAX8722 ----

localparam LATCH_DELAY = 1;
wire shutdown = !shdn_n_seen;
wire clears_latch = shutdown || uvlo_seen;
`PAST(running, !shutdown && !uvlo_seen && !fault, 1)
`RULE(modulator_feedback, 1'b1, {ifb_fb, batt_fb} == {ifb_sd_seen, batt_sd_seen})

wire conducting = !ifb_under_seen;
wire lamp_peak = conducting, lamp_dark = ifb_under_seen, current_stream = ifb_sd_seen;
`include "self_check.sv"
`include "lamp_lost.sv"
wire may_trip = 0;
wire resting = comp < 32, demanding = comp >= 256;
`include "full_bridge.sv"
`include "resonant.sv"
`include "safe_state.sv"
`include "secondary.sv"
`include "tflt.sv"

wire adc_may_restart = !running;
`include "adc.sv"

wire dpwm_runs = running, sync_input = sync_seen;
`include "sync.sv"

// With SYNC held high, DPWM is an input.
`PAST(external, running && free_running && sync_seen && was_sync_input, 1)
`PAST(was_dpwm_in, dpwm_in_seen, 1)
`RULE(dpwm_follows_input, external, dpwm == was_dpwm_in)

localparam DPWM_DELAY = 2, JITTER = 2;
wire chopping = paced && (synced || !sync_seen);
wire code_known = reading_known;
wire [7:0] code = {1'b0, reading};
`include "dpwm.sv"
