// ---- A lamp that is sensed on both half-waves ----
// Needs: running, conducting.

`include "brake.sv"
`LASTED(silent_for, !conducting && !ifb_sd_seen)
wire may_skip = silent_for + 1 >= `NS(3_000);
