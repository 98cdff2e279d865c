// DPWM steps since `clear`: the edges of a sync input, or else one in each STEP / 256 cycles.
// It is HEAD_START cycles ahead, and stops at all ones.
module ccfl_stopwatch #(parameter STEP = 256, HEAD_START = 0) (
    input wire clk, input wire clear, input wire synced, input wire sync_step,
    output reg [16:0] steps = 0
);
    reg signed [23:0] part = 24'(256 * HEAD_START);
    wire free_step = part >= STEP - 256;
    always @(posedge clk) begin
        part <= part + 24'(free_step ? 256 - STEP : 256);
        if ((synced ? sync_step : free_step) && !(&steps)) steps <= steps + 1;
        if (clear) {steps, part} <= {17'd0, 24'(256 * HEAD_START)};
    end
endmodule
