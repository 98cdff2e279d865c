// ---- Shutdown and the brightness code of the five-bit parts ----

`ifdef BUS
localparam DATA_BYTES = 2;
localparam [7:0] FIRST_COMMAND = 8'h80;
wire bus_enabled = !mode_analog_seen;
`include "smbus.sv"

// ---- The registers ----

reg [4:0] bright = 5'b10111;
reg [2:0] shmd = 3'b001;
always @(posedge clk)
    if (rst) {bright, shmd} <= {5'b10111, 3'b001};
    else if (write) casez (command)
        8'b0?????01: bright <= data[4:0];
        8'b0?????10: shmd <= data[2:0];
        8'b10??????: bright <= data[7:3];
        default: ;
    endcase

wire [1:0] status, status_known;
assign command_exists = 1;
assign {read_value, read_known} =
      command[7:6] == 2'b11 ? {command[0] ? 8'h96 : 8'h4D, 8'hFF}
    : command[7:6] == 2'b10 ? {bright, 1'b1, status, 6'h3F, status_known}
    : command[1:0] == 2'b00 ? {8'h00, 8'hFF}
    : command[1:0] == 2'b01 ? {3'b000, bright, 8'hFF}
    : command[1:0] == 2'b10 ? {status, 3'b111, shmd, status_known, 6'h3F}
    : {8'h96, 8'hFF};

wire shutdown = !bus_enabled ? !sh_sus_seen : shmd[2] || (sh_sus_seen ? shmd[1] : shmd[0]);
wire code_known = bus_enabled;
wire [7:0] code = bright == 31 ? 127 : bright < 3 ? 11 : {1'b0, bright, 2'b00} - 8'd1;
`else
wire shutdown = !sh_sus_seen;
wire code_known = 0;  // CTL's converter has a contract of its own.
wire [7:0] code = 0;
`endif

wire clears_latch = shutdown;
`PAST(powered, !shutdown && !uvlo_seen, 1)
wire resting = ccv <= FOOT;
