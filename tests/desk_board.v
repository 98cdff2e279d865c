// The synthesised desk build as it sits on a board: pull-ups on the header, nothing plugged in.
module board (input clk, input rx, output tx, output dimming_led, output fault_led);
    tri1 scl, sda;
    top fpga (
        .clk12_0__io(clk), .uart_0__rx__io(rx), .uart_0__tx__io(tx),
        .led_0__io(fault_led), .led_1__io(dimming_led),
        .header_scl_0__io(scl), .header_sda_0__io(sda)
    );
endmodule
