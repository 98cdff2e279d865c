// ---- When a resonant tank may be stopped ----
// Needs: running, conducting.

`PAST(was_overcurrent, lx1_over_seen || lx2_over_seen, 1)
`PAST(ran, running, 1)
`SINCE(stopped_for, ran && !running)
wire surely_ringing = stopped_for < `NS(990_000), may_be_ringing = stopped_for < `NS(1_030_000);
wire may_brake = !conducting || vfb_over_seen || was_overcurrent || may_be_ringing;
