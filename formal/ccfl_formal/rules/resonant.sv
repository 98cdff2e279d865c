// ---- A full bridge that follows its tank ----
// Needs: resting (the loop asks for nothing), demanding (it asks for at least 32 uVs), may_skip,
// surely_ringing.

`LASTED(resting_for, resting)
`LASTED(demanding_for, demanding)
`PAST(was_over_voltage, vfb_over_seen, 1)
`PAST(must_cut, high && vfb_over_seen && on_for + 1 >= MIN_ON_MAX, 1)
`RULE(pulses_only_when_asked, resting_for > 4, !commutated)
`RULE(over_voltage_skips_pulse, was_over_voltage, !commutated)
`RULE(over_voltage_ends_pulse, must_cut, !high)
`RULE(max_on_time, high, on_for < MAX_ON_TIME)

// A stopped tank rings on for a while, and a start on top of that would lift its peaks.
`RULE(rests_after_a_stop, surely_ringing, all_off)

// After an over-voltage, or a doubt about the lamp, up to two half-cycles pass without a pulse.
wire asked = demanding_for > 3 && !vfb_over_seen && !may_skip;
`LASTED(unserved_for, asked && freewheeling)
`RULE(pulses_when_asked, asked && freewheeling, unserved_for < 3 * MAX_OFF_MAX)

// A half-cycle without a pulse does not show on the gates. So the timing rules are for `orderly`
// half-cycles, which begin with a pulse and give no cause to skip the next.
`FLAG(was_orderly, commutated, !asked || all_off)
wire orderly = was_orderly && !all_off;

// A zero crossing: the current flows for 670 ns, and then falls under the threshold. The 600 ns of
// ringing after a pulse do not count.
`FLAG(leg_2_pulses, commutated && !gl2, commutated && gl2)
wire current_under = leg_2_pulses ? lx1_under_seen : lx2_under_seen;
`LASTED(flowing_for, !current_under && !commutated)
`FLAG(may_have_flowed, flowing_for + 2 >= `NS(670), commutated)
`FLAG(surely_flowed, flowing_for >= `NS(670), commutated)
wire may_be_calm = high || off_for >= `NS(600);
wire surely_calm = freewheeling && off_for > `NS(600) + DEAD_TIME;
`FLAG(may_have_crossed, may_have_flowed && current_under && may_be_calm, commutated)
`FLAG(surely_crossed, surely_flowed && current_under && surely_calm, commutated)
`FLAG(crossed_in_pulse, surely_flowed && current_under && high, commutated)
`LASTED(crossed_for, surely_crossed && !commutated)

wire waiting = orderly && freewheeling;
`RULE(commutates_at_zero, orderly && surely_crossed, commutated || crossed_for + 3 < ZERO_DELAY_MAX)
`RULE(min_off_time_ends, waiting && crossed_in_pulse,
      off_for + DEAD_TIME < MIN_OFF_MAX + ZERO_DELAY_MAX)
`RULE(max_off_time, waiting, off_for + DEAD_TIME < MAX_OFF_MAX)
`RULE(commutates_only_when_due, orderly && commutated && !may_have_crossed,
      off_for + DEAD_TIME >= MAX_OFF_MIN)

// With no BATT a pulse gains no volt-seconds. So nothing but the current limit could have ended it
// so soon, and that is still blanked.
`LASTED(no_supply_for, !batt_sd_seen)
wire unsupplied = no_supply_for > 100 + BLANKING_MAX && !may_assume_supply;
`RULE(blanking, orderly && pulse_ended && unsupplied && !may_have_crossed, on_for >= BLANKING_MIN + 2)
