// `level` changes once `pin` has differed from it in SAMPLES cycles in a row.
module ccfl_filter #(parameter SAMPLES = 2) (
    input wire clk, input wire rst, input wire pin, output reg level = 0
);
    wire changes;
    `LASTED(differs_for, pin != level && !changes)
    assign changes = pin != level && differs_for == SAMPLES - 1;
    always @(posedge clk) level <= !rst && level != changes;
endmodule
