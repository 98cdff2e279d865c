// ---- A buck converter and a Royer oscillator ----
// Needs: powered, running, resting, demanding.

wire gates_safe = !dh && dl1 != dl2;
wire overlapping = dl1 && dl2;
`PAST(was_dl1, dl1, 1)
`PAST(was_dl2, dl2, 1)
`LASTED(overlap_for, overlapping)
wire toggled = overlapping && overlap_for == 0;
`FLAG(dl1_goes_off, toggled && was_dl1, toggled && was_dl2)

// The buck inductor always has a path, and the two switches take turns.
`RULE(one_switch_is_on, 1'b1, dl1 || dl2)
`RULE(make_before_break, was_dl1 && !dl1 || was_dl2 && !dl2, overlap_for >= (running ? `NS(20) : 1))
`RULE(overlap_ends, overlapping, overlap_for < `NS(20))
`RULE(switches_alternate, overlap_for != 0 && !overlapping, dl2 == dl1_goes_off)

`RULE(turn_on_delay, toggled || dh || dpwm, powered_for >= TURN_ON_MIN)

// SYNC's fall takes three cycles to reach DL. It is ignored while it rings, for 2.5 us; and once
// CTFB has been over its limit for 2.2 us, it may be until the next toggle.
`PAST(was_sync, sync_seen, 1)
`PAST(sync_fell, was_sync && !sync_seen, 1)
`LASTED(untoggled_for, !toggled)
`LASTED(due_for, running && !toggled)
`LASTED(over_for, ctfb_over_seen)
`FLAG(may_stall, over_for + 1 >= `NS(2_200), toggled)
`RULE(toggle_delay, sync_fell && !may_stall && due_for + 4 >= FASTEST_SYNC_MIN,
      toggled && 3 <= TOGGLE_DELAY_MAX)
`RULE(sync_hold_off, toggled, untoggled_for + 1 >= `NS(2_500))
`RULE(runs_free, running, due_for < FREE_HERTZ_MAX)
`RULE(toggles_only_when_due, toggled && !sync_fell, untoggled_for + 1 >= FREE_HERTZ_MIN)

// A toggle ends the buck pulse, and the next starts a minimum off-time later.
`LASTED(off_for, !dh)
`PAST(was_dh, dh, 1)
wire pulse_began = dh && !was_dh;
`RULE(toggle_ends_pulse, toggled, !dh)
`RULE(min_off_time, pulse_began, off_for >= MIN_OFF_MIN && due_for < MIN_OFF_MAX)

`PAST(was_current_over, dh && cs_over_seen, 1)
`PAST(was_over_voltage, dh && ctfb_over_seen, 1)
`PAST(had_over_voltage, ctfb_over_seen, 1)
`RULE(current_limit, was_current_over, !dh)
`RULE(over_voltage_ends_pulse, was_over_voltage, !dh)
`RULE(over_voltage_skips_pulse, had_over_voltage, !pulse_began)

`LASTED(resting_for, resting)
`LASTED(demanding_for, demanding)
wire asked = running && demanding_for > 3 && !ctfb_over_seen;
`LASTED(unserved_for, asked && !dh)
`RULE(pulses_only_when_asked, resting_for > 4, !pulse_began)
`RULE(pulses_when_asked, asked && !dh, unserved_for < 3 * FREE_HERTZ_MAX)
