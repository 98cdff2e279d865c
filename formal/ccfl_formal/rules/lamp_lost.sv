// ---- When a tank whose lamp is sensed on both half-waves may be stopped ----
// Needs: conducting.

`PAST(was_overcurrent, lx1_over_seen || lx2_over_seen, 1)
wire may_brake = !conducting || vfb_over_seen || was_overcurrent;
`LASTED(silent_for, !conducting && !ifb_sd_seen)
wire may_skip = silent_for + 1 >= `NS(3_000);
