// ---- DPWM from the internal oscillator, or from a 128th of a sync input ----
// Needs: dpwm_runs, sync_input.

`PAST(was_sync_input, sync_input, 1)
wire sync_rose = sync_input && !was_sync_input && dpwm_runs;
`SINCE(since_sync, sync_rose)
`FLAG(synced, sync_rose, since_sync >= SLOWEST_SYNC)

// Between these two, while a signal comes or goes, either source may be in use.
wire free_running = since_sync > SLOWEST_SYNC + `NS(165_000);
`LASTED(paced_for, dpwm_runs && (synced || free_running))
wire paced = dpwm_runs && (synced || free_running) && paced_for > 1;
`PAST(sync_step, sync_rose, 1)
