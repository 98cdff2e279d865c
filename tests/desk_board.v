// The synthesised desk build as it sits on a board: pull-ups on the header, nothing plugged in.
module board (input clk, input rx, output tx, output dimming_led, output fault_led);
    tri1 scl, sda;
    wire clk_pad = clk, rx_pad = rx;  // Every pad is an inout.
    top fpga (
        .clk12_0__io(clk_pad), .uart_0__rx__io(rx_pad), .uart_0__tx__io(tx),
        .led_0__io(fault_led), .led_1__io(dimming_led),
        .header_scl_0__io(scl), .header_sda_0__io(sda)
    );
endmodule
