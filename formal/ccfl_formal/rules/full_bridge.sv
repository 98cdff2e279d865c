// ---- The gates of a full bridge ----
// Needs: running, may_brake.

wire high = gh1 || gh2;
wire freewheeling = gl1 && gl2;
wire all_off = !high && !gl1 && !gl2;
wire gates_safe = all_off;
`PAST(was_running, running, 1)
`PAST(was_gl1, gl1, 1)
`PAST(was_gl2, gl2, 1)
`LASTED(on_for, high)
`LASTED(off_for, !high)
wire pulse_began = high && on_for == 0;
wire pulse_ended = !high && on_for != 0;
wire commutated = was_gl1 && was_gl2 && gl1 != gl2;  // A low side makes way for a pulse.

`RULE(no_shoot_through, high, !(gh1 && gl1) && !(gh2 && gl2))
`RULE(diagonal_conducts, high, gh1 ? gl2 : gl1)

`LASTED(gl1_off_for, !gl1)
`LASTED(gl2_off_for, !gl2)
`LASTED(dead_for, !high && gl1 != gl2)
`RULE(dead_time_before_high, pulse_began, (gh1 ? gl1_off_for : gl2_off_for) >= DEAD_TIME)
`RULE(dead_time_before_low, gl1 && !was_gl1 || gl2 && !was_gl2, off_for >= DEAD_TIME)
`RULE(dead_time_ends, !high && gl1 != gl2, dead_for < DEAD_TIME)

// A running bridge turns all four switches off only to brake, which takes 2.5 us.
`LASTED(unbraked_for, running && !may_brake)
`RULE(bridge_conducts, unbraked_for > `NS(2_500) + DEAD_TIME + 3, !all_off)

// Only the safe state may cut a pulse shorter.
`RULE(min_on_time, pulse_ended && was_running, on_for >= MIN_ON_MIN)
`RULE(min_off_time, pulse_began, off_for >= MIN_OFF_MIN)

// The opposite low side senses the current. What is seen now was sampled two cycles ago.
wire current_over = gh1 ? lx2_over_seen : lx1_over_seen;
`PAST(must_limit, high && current_over && on_for > BLANKING_MAX, 1)
`RULE(current_limit, must_limit, !high)
