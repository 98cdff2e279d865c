// ---- The fault timer ----
// Needs: surely_slow, may_be_slow, surely_fast, may_be_fast (the faults that charge TFLT at each
// rate), and may_trip (one that needs no timer).

// TFLT moves once in a tick, whose length the core picks. It is in 256ths of a cycle.
reg [31:0] until_tick = (TICK_AT / 256 - 1) * 256;
wire tick = until_tick < 256;
always @(posedge clk)
    until_tick <= rst ? (TICK_AT / 256 - 1) * 256 : until_tick - 256 + (tick ? TICK_AT : 0);
`RULE(tflt_moves_often, tick, TICK_AT <= 256 * TICK_MAX)

// `least` and `most` add up the datasheet's typical currents, less and more 1 %.
`PAST(was_fast, surely_fast, 1)
`PAST(was_faulty, surely_fast || surely_slow, 1)
`PAST(may_have_been_fast, may_be_fast, 1)
`PAST(may_have_been_faulty, may_be_fast || may_be_slow, 1)
reg signed [31:0] least = 0, most = 0;
wire signed [31:0] next_least = least + (was_fast ? FAST_MIN : was_faulty ? SLOW_MIN : -DRAIN_MAX);
wire signed [31:0] next_most =
    most + (may_have_been_fast ? FAST_MAX : may_have_been_faulty ? SLOW_MAX : -DRAIN_MIN);
always @(posedge clk)
    if (rst || clears_latch) {least, most} <= 0;
    else if (tick && !fault) begin
        least <= next_least < 0 ? 0 : next_least;
        most <= next_most < 0 ? 0 : next_most > 2 * THRESHOLD ? 2 * THRESHOLD : next_most;
    end

localparam RESIDUE = 3 * DRAIN_MAX;  // What a core may leave when TFLT has drained.
`PAST(may_have_tripped, may_trip, 1)
`PAST(overdue, least >= THRESHOLD && !clears_latch, 1)
wire latch_is_due = may_have_tripped || most + RESIDUE >= THRESHOLD;
`RULE(fault_not_early, latches, latch_is_due || may_disagree)
`RULE(fault_not_late, !fault && least > THRESHOLD / 2, !overdue)
`RULE(tflt_shows_charge, 1'b1, tflt >= least >> FINE_BITS && tflt <= most + RESIDUE >> FINE_BITS)
