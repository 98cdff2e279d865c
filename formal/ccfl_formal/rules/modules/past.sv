module ccfl_past #(parameter CYCLES = 1) (
    input wire clk, input wire rst, input wire now, output wire earlier
);
    reg [CYCLES-1:0] history = 0;
    wire [CYCLES:0] line = {history, now};
    always @(posedge clk) history <= rst ? 0 : line[CYCLES-1:0];
    assign earlier = line[CYCLES];
endmodule
