// ---- MAX8785A ----

localparam LATCH_DELAY = 1;
wire shutdown = !shdn_n_seen, clears_latch = shutdown;
`PAST(running, !shutdown && !uvlo_seen && !fault, 1)
`RULE(flt_shows_latch, 1'b1, flt == !fault)
`RULE(modulator_feedback, 1'b1, {ifb_fb, batt_fb} == {ifb_sd_seen, batt_sd_seen})

wire lamp_peak = !ifb_under_seen, lamp_dark = ifb_under_seen, current_stream = ifb_sd_seen;
`include "self_check.sv"

`PAST(was_vfb_low, vfb_under_seen, 1)
wire may_brake = was_vfb_low && (lx1_over_seen || lx2_over_seen);  // An overcurrent into a short.
`include "full_bridge.sv"
`include "safe_state.sv"

// ---- The oscillator's pulses. Its period grows by less than a quarter over the sweep ----

localparam LONGEST_PERIOD = TOP_HERTZ_MAX * 5 / 4, LONGEST_GAP = LONGEST_PERIOD + 2 * DEAD_TIME + 12;
`PAST(had_over_voltage, vfb_over_seen, 1)
wire silent = freewheeling && !vfb_over_seen && !lx1_over_seen && !lx2_over_seen;
`LASTED(unserved_for, surely_on && silent)
`RULE(over_voltage_skips_pulse, had_over_voltage, !commutated)
`RULE(pulses_when_asked, surely_on && silent, unserved_for < LONGEST_GAP)
`RULE(max_on_time, high, on_for < LONGEST_PERIOD / 2)

// ---- The sweep. DPWM is at 100 % until the lamp regulates ----

wire conducting, sweep_ends;
ccfl_filter #(IFB_GLITCH + 2) ifb (.clk, .rst, .pin(!ifb_under_seen), .level(conducting));
`PAST(was_at_top, comp >= SWEEP_TOP && !sweep_ends, 1)
assign sweep_ends = was_at_top;
`FLAG(has_conducted, conducting, !running)
`FLAG(has_swept, sweep_ends, !running)
`PAST(was_sweeping, running && !sweep_ends, 1)
`FLAG(regulated, was_sweeping && !dpwm, !running || sweep_ends)
`RULE(full_duty_until_lit, was_running && running && !has_conducted, dpwm)

// ---- Lamp-out and overvoltage charge TFLT slowly ----

// A burst outlasts the `dpwm` pin only while the bridge pulses. A transformer takes up to 2.1 ms to
// ring up; until then a lamp that has struck may swing, or touch the voltage limit.
`SINCE(since_driven, dpwm || !silent)
`SINCE(since_conducting, conducting)
wire may_be_on = since_driven < LONGEST_GAP + `NS(34_000);
wire rung_up = surely_on && dpwm_for > `NS(2_100_000);

wire surely_out, may_be_out, surely_over, may_be_over;
ccfl_peaks #(CLOCK_HZ) lamp (
    .clk, .rst, .clear(!running), .may_clear(1'b0), .surely_on, .may_be_on,
    .surely_peak(conducting), .may_peak(conducting || since_conducting < `NS(2_100_000)),
    .surely_missing(surely_out), .may_be_missing(may_be_out), .surely_seen(), .may_be_seen()
);
ccfl_peaks #(CLOCK_HZ) overvoltage (
    .clk, .rst, .clear(!running), .may_clear(1'b0), .surely_on, .may_be_on,
    .surely_peak(vfb_over_seen && rung_up), .may_peak(vfb_over_seen),
    .surely_missing(), .may_be_missing(), .surely_seen(surely_over), .may_be_seen(may_be_over)
);
wire surely_slow = surely_out || surely_over, may_be_slow = may_be_out || may_be_over;

// ---- An arc and a short charge it fast. A peak counts for 0.6 to 0.8 of the shortest period ----

localparam HOLD_MIN = TOP_HERTZ_MIN * 6 / 10, HOLD_MAX = TOP_HERTZ_MAX * 8 / 10;
`SINCE(since_arc, olf_over_seen)
`LASTED(vfb_low_for, vfb_under_seen)

// VFB is also low far from resonance. It is a short if the lamp was regulating, or if a whole sweep
// has failed to raise it.
`FLAG(vfb_raised, !vfb_under_seen, !running || sweep_ends)
`FLAG(vfb_expected, sweep_ends || conducting && regulated,
      !running || vfb_over_seen || sweep_ends && vfb_raised)
`LASTED(struck_for, surely_on && (conducting || struck_for != 0))
wire surely_short = vfb_expected && (rung_up || struck_for > 1) && vfb_low_for >= HOLD_MAX;
wire may_be_short = (has_conducted || has_swept) && vfb_low_for >= HOLD_MIN;
wire surely_fast = surely_short || running && since_arc < HOLD_MIN;
wire may_be_fast = may_be_short || running && since_arc < HOLD_MAX;

// A supply that fails while running sets the latch at once.
wire may_trip = running && uvlo_seen;
`PAST(must_trip, may_trip && !shutdown, 1)
`RULE(lockout_latches, must_trip, fault)
`include "tflt.sv"

// ---- LSYNC. The PLL may lock up to 3 % outside its range ----

wire lsync_level;
ccfl_filter #(IFB_GLITCH + 2) lsync_filter (.clk, .rst, .pin(lsync_seen), .level(lsync_level));
`PAST(was_lsync, lsync_level, 1)
`PAST(lsync_rose, lsync_level && !was_lsync, 1)
`SINCE(since_lsync, lsync_rose)
`PAST(lsync_too_fast, lsync_rose && since_lsync < LOCK_RANGE_MIN * 97 / 100, 1)
wire lsync_absent = since_lsync > LOCK_RANGE_MAX * 103 / 100;
`RULE(locks_only_in_range, lsync_absent || lsync_too_fast, !lock)

// A signal that appears is locked to at its third edge, if its two periods agree within 1 us.
reg [1:0] edges = 0;
reg [23:0] first_period = 0;
wire in_range = since_lsync + 1 >= LOCK_RANGE_MIN && since_lsync <= LOCK_RANGE_MAX;
wire too_soon = since_lsync + `NS(1_000) < first_period;
wire too_late = since_lsync > first_period + `NS(1_000);
wire must_lock = edges == 3 && since_lsync >= `NS(16_000);
always @(posedge clk) begin
    if (lsync_rose) first_period <= since_lsync;
    if (rst) edges <= 0;
    else if (lsync_rose && lsync_absent) edges <= 1;
    else if (edges == 2 && too_late || must_lock) edges <= 0;
    else if (lsync_rose) edges <= edges == 1 && in_range ? 2 : edges == 2 && !too_soon ? 3 : 0;
end
`RULE(pll_acquires, must_lock, lock)

wire adc_may_restart = since_lsync == 0;
`include "adc.sv"

// Without LSYNC, DPWM runs at R_LF's frequency, on a grid of about 1 us.
localparam DPWM_DELAY = 2, JITTER = `NS(2_000) + 1;
wire chopping = regulated && lsync_absent, synced = 0, sync_step = 0;
wire code_known = !sel_seen && reading_known;
wire [7:0] code = reading;
`include "dpwm.sv"
