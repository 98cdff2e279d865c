// A fault that latches at the end of the PERIODS-th DPWM period that it lasts into.
//
// due      it may have lasted so long. Unless `paced`, there is no telling
// watched  it has surely lasted half as long
// late     it has surely lasted longer
module ccfl_periods #(parameter PERIODS = 1, STEPS = 1, SLOW_STEP = 256, FAST_STEP = 256) (
    input  wire clk, input wire rst, input wire paced, input wire synced, input wire sync_step,
    input  wire surely, input wire maybe,
    output wire due, output wire watched, output wire late
);
    wire [16:0] fewest, most;
    ccfl_stopwatch #(SLOW_STEP, -2) slow_clock (
        clk, rst || !surely || !paced, synced, sync_step, fewest
    );
    ccfl_stopwatch #(FAST_STEP, 2) fast_clock (clk, rst || !maybe, synced, sync_step, most);
    `FLAG(untimed, !paced, !maybe)
    assign due = untimed || most >= (PERIODS - 1) * STEPS;
    assign watched = fewest > PERIODS * STEPS / 2;
    assign late = fewest > PERIODS * STEPS + 1;
endmodule
