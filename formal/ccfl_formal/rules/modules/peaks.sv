// A comparator's peaks are `seen` until 216 to 300 us of on-time have passed without one; then they
// are `missing`. The verdict holds through the off-time. With HOLDS = 2 it is 463 to 561 us.
//
// The pins do not always show whether the lamp is driven, or whether a peak counts. So each input
// and each verdict comes twice: what is surely so, and what may be.
module ccfl_peaks #(parameter CLOCK_HZ = 1, parameter HOLDS = 1) (
    input  wire clk, input wire rst,
    input  wire clear, input wire may_clear,
    input  wire surely_on, input wire may_be_on,
    input  wire surely_peak, input wire may_peak,
    output wire surely_missing, output wire may_be_missing,
    output reg  surely_seen = 0, output reg may_be_seen = 0
);
    // A core looks at its on-time at least this often, so shorter bursts might go uncounted.
    localparam STRETCH = `NS(33_000);

    reg [15:0] stretch = 0, quiet_stretches = 0, may_be_quiet_for = 0;
    assign surely_missing = quiet_stretches >= 8 * HOLDS + 1;
    assign may_be_missing = may_be_quiet_for >= `NS(216_000 + 247_000 * (HOLDS - 1));

    wire forgotten = rst || clear;
    wire counts = surely_on && surely_peak;
    always @(posedge clk) begin
        stretch <= surely_on && stretch < STRETCH - 1 ? stretch + 1 : 0;
        if (surely_on && stretch == STRETCH - 1 && !surely_missing)
            quiet_stretches <= quiet_stretches + 1;
        if (forgotten || may_clear || may_peak) {stretch, quiet_stretches} <= 0;

        if (may_be_on && !may_be_missing) may_be_quiet_for <= may_be_quiet_for + 1;
        if (forgotten || counts) may_be_quiet_for <= 0;

        surely_seen <= !forgotten && !may_clear && (counts || surely_seen && !may_be_missing);
        may_be_seen <= !forgotten && (may_peak || may_be_seen && !surely_missing);
    end
endmodule
