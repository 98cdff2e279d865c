// The desk design before synthesis, with the ports of desk_board.v.
module board (input clk, input rx, output tx, output dimming_led, output fault_led);
    desk desk (
        .clk(clk), .rst(1'b0), .rx(rx), .tx(tx), .dpwm(dimming_led), .fault(fault_led),
        .scl_i(1'b1), .sda_i(1'b1), .button(1'b0)
    );
endmodule
