// ---- When a resonant tank may be stopped ----
// Needs: running, conducting.

`PAST(was_overcurrent, lx1_over_seen || lx2_over_seen, 1)
`PAST(ran, running, 1)
`SINCE(stopped_for, ran && !running)
wire may_brake = !conducting || vfb_over_seen || was_overcurrent || stopped_for < `NS(260_000);
