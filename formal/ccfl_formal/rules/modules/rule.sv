// One rule. With +rules_reached, a simulation lists the rules, and says when each first applies.
module ccfl_rule(input wire clk, input wire applies, input wire holds);
`ifdef FORMAL
    always @* if (applies) claim: assert (holds);
`elsif SYNTHESIS
`else
    reg awaited;
    initial begin
        awaited = $test$plusargs("rules_reached") != 0;
        if (awaited) $display("rule %m is watched");
    end
    always @(posedge clk) if (applies) begin
        if (!holds) $fatal(1, "rule %m is broken");
        if (awaited) $display("rule %m is reached");
        awaited <= 0;
    end
`endif
endmodule
