// `level` is what most of the last 2 * SPIKE + 1 samples were. It stays high for HOLD cycles more.
module ccfl_vote #(parameter SPIKE = 1, HOLD = 0) (
    input wire clk, input wire rst, input wire pin, output reg level = 0
);
    reg [2 * SPIKE - 1:0] history = 0;
    wire [2 * SPIKE:0] samples = {history, pin};
    function automatic integer ones(input [2 * SPIKE:0] bits);
        integer n;
        ones = 0;
        for (n = 0; n <= 2 * SPIKE; n = n + 1) if (bits[n]) ones = ones + 1;
    endfunction
    `LASTED(high_for, level)
    always @(posedge clk) begin
        history <= rst ? 0 : samples[2 * SPIKE - 1:0];
        level <= !rst && (ones(samples) > SPIKE || level && high_for + 1 <= HOLD);
    end
endmodule
