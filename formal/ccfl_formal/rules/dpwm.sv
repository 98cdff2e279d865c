// ---- DPWM ----
// Needs: chopping; synced and sync_step; code, if code_known; DPWM_DELAY and JITTER.

`LASTED(chopping_for, chopping)
wire steady = chopping && chopping_for > DPWM_DELAY + 1;
wire was_dpwm = dpwm_for != 0;
wire rose = dpwm && !was_dpwm, fell = !dpwm && was_dpwm;

// The steps since the pin rose, by a slow and by a fast clock. They differ by less than one step.
`PAST(step, sync_step, DPWM_DELAY)
wire [16:0] fewest_steps, most_steps;
ccfl_stopwatch #(SLOW_STEP, -JITTER) slow_clock (clk, rst || rose, synced, step, fewest_steps);
ccfl_stopwatch #(FAST_STEP, JITTER) fast_clock (clk, rst || rose, synced, step, most_steps);

// At 100 %, the pin does not show where a period ends.
wire endless = dpwm && !rose && most_steps >= STEPS;
`FLAG(was_timed, rose, !steady || endless)
wire timed = was_timed && steady && !endless;
`RULE(dpwm_period_min, timed && rose, most_steps >= STEPS)
`RULE(dpwm_period_max, timed && !dpwm, fewest_steps < STEPS)
`RULE(dpwm_floor, timed && fell, most_steps >= FLOOR)

// A period keeps the code that it starts with. It is on for code + 1 steps, and at least FLOOR.
reg [7:0] was_code = 0;
always @(posedge clk) was_code <= rst ? 0 : code;
`LASTED(code_for, code_known && code == was_code)
wire code_steady = code_for > DPWM_DELAY + 3;
wire [8:0] wanted = was_code < FLOOR ? FLOOR : was_code + 9'd1;
reg [8:0] width = 0;
reg width_known = 0;
always @(posedge clk) if (rose) {width, width_known} <= {wanted, code_steady};
`RULE(dpwm_duty_min, timed && width_known && fell, most_steps >= width)
`RULE(dpwm_duty_max, timed && width_known && dpwm && !rose, fewest_steps < width)

// The pin sticks only at 100 %.
wire must_move = steady && dpwm == was_dpwm && (!dpwm || code_steady && wanted < STEPS);
wire [16:0] stuck_for;
ccfl_stopwatch #(SLOW_STEP, -JITTER) stuck_clock (clk, rst || !must_move, synced, step, stuck_for);
`RULE(dpwm_keeps_chopping, must_move, stuck_for < 2 * STEPS + 4)
