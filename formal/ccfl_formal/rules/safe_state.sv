// ---- The safe state and the fault latch ----
// Needs: shutdown, clears_latch, gates_safe, LATCH_DELAY.

wire safe = gates_safe && !dpwm;
`PAST(out_of_reset, 1'b1, 1)
`PAST(was_latched, fault, 2)
`PAST(was_locked_out, uvlo_seen, 2)
`PAST(was_shut_down, shutdown, 2)
`RULE(safe_in_reset, !out_of_reset, safe && !fault)
`RULE(safe_when_latched, was_latched, safe)
`RULE(safe_in_lockout, was_locked_out, safe)
`RULE(safe_in_shutdown, was_shut_down, safe)

`PAST(was_fault, fault, 1)
`PAST(latch_cleared, clears_latch, LATCH_DELAY)
`RULE(latch_holds, was_fault && !latch_cleared, fault)
`RULE(latch_clears, was_fault && latch_cleared, !fault)
`RULE(latch_stays_clear, !was_fault && latch_cleared, !fault)
wire latches = fault && !was_fault;

// The lamp is driven all through the `dpwm` pin's on-time, a few cycles late, and perhaps beyond.
`LASTED(dpwm_for, dpwm)
wire surely_on = dpwm && dpwm_for >= 2 && running;
