// ---- The fault timer ----
// Needs: surely_slow, may_be_slow, surely_fast, may_be_fast (the faults that charge TFLT at each
// rate), and may_trip (one that needs no timer).
//
// `least` and `most` integrate the datasheet's typical currents, less and more 1 %. A core may take
// RESPONSE cycles to follow a fault, and may move TFLT in steps of as long.

`LASTED(fast_for, surely_fast && !clears_latch)
`LASTED(faulty_for, (surely_fast || surely_slow) && !clears_latch)
`SINCE(since_fast, may_be_fast)
`SINCE(since_faulty, may_be_fast || may_be_slow)
wire signed [47:0] least_rate =
    fast_for >= RESPONSE ? FAST_RATE_MIN : faulty_for >= RESPONSE ? SLOW_RATE_MIN : -DRAIN_RATE_MAX;
wire signed [47:0] most_rate =
    since_fast < RESPONSE ? FAST_RATE_MAX : since_faulty < RESPONSE ? SLOW_RATE_MAX : -DRAIN_RATE_MIN;

localparam signed [47:0] ONE_STEP = RESPONSE * FAST_RATE_MAX;
localparam signed [47:0] CEILING = THRESHOLD + 2 * ONE_STEP;
reg signed [47:0] least = 0, most = 0;
always @(posedge clk)
    if (rst || clears_latch) {least, most} <= 0;
    else if (!fault) begin
        least <= least + least_rate < 0 ? 0 : least + least_rate;
        most <= most + most_rate < 0 ? 0 : most + most_rate > CEILING ? CEILING : most + most_rate;
    end

`PAST(may_have_tripped, may_trip, 1)
`RULE(fault_not_early, latches && !may_have_tripped, most + ONE_STEP >= THRESHOLD)
`RULE(fault_not_late, !fault && least > THRESHOLD / 2, least < THRESHOLD + ONE_STEP)

wire signed [47:0] shown = 48'(tflt) << FINE_BITS;
`RULE(tflt_shows_charge, !fault, shown >= least - ONE_STEP && shown <= most + ONE_STEP)
