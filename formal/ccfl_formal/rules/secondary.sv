// ---- An open lamp charges TFLT slowly, and a secondary overcurrent fast ----
// Needs: conducting.

// A burst outlasts the `dpwm` pin only while IFB's stream shows a current.
`SINCE(since_driven, dpwm || ifb_sd_seen)
wire may_be_on = since_driven < `NS(100_000);

wire surely_slow, may_be_slow, surely_lit, may_be_lit;
ccfl_peaks #(CLOCK_HZ) lamp (
    .clk, .rst, .clear(!running), .may_clear(1'b0), .surely_on, .may_be_on,
    .surely_peak(conducting), .may_peak(conducting),
    .surely_missing(surely_slow), .may_be_missing(may_be_slow),
    .surely_seen(surely_lit), .may_be_seen(may_be_lit)
);

// A secondary that reaches its voltage limit has no short: ISEC may have seen the tank's current.
`SINCE(since_over_voltage, vfb_over_seen)
wire may_be_open;
ccfl_peaks #(CLOCK_HZ, 2) limit (
    .clk, .rst, .clear(!running), .may_clear(1'b0), .surely_on, .may_be_on,
    .surely_peak(vfb_over_seen), .may_peak(vfb_over_seen),
    .surely_missing(), .may_be_missing(), .surely_seen(), .may_be_seen(may_be_open)
);
`SINCE(since_open, may_be_open)
wire may_be_unloaded = since_over_voltage < `NS(67_000) || since_open < 2;

// A short is stopped, and timed, once the primary has been over its limit for 3.5 us.
`LASTED(overcurrent_for, lx1_over_seen || lx2_over_seen)
wire may_be_short = overcurrent_for + 1 >= `NS(3_500);
wire surely_fast, may_be_fast;
ccfl_peaks #(CLOCK_HZ, 2) isec (
    .clk, .rst, .clear(!running), .may_clear(may_be_unloaded), .surely_on,
    .may_be_on, .surely_peak(isec_over_seen), .may_peak(isec_over_seen || may_be_short),
    .surely_missing(), .may_be_missing(), .surely_seen(surely_fast), .may_be_seen(may_be_fast)
);
