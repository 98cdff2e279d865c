// ---- Shutdown and the brightness code of the five-bit parts ----

`ifdef SMBUS
localparam DATA_BYTES = 2;
localparam [7:0] FIRST_COMMAND = 8'h80;
`ifdef CTL
wire bus_enabled = !mode_analog_seen;
`else
wire bus_enabled = 1;
`endif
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

wire analog = !bus_enabled;
wire shutdown = analog ? !sh_sus_seen : shmd[2] || (sh_sus_seen ? shmd[1] : shmd[0]);
`else
wire analog = 1;
wire shutdown = !sh_sus_seen;
wire [4:0] bright = 0;
`endif

wire clears_latch = shutdown;
`PAST(powered, !shutdown && !uvlo_seen, 1)
wire resting = ccv <= FOOT;
`ifdef CTL
`include "tracking.sv"
`else
wire ctl_known = 0;
wire [4:0] ctl_code = 0;
`endif

// The duty is in 32nds, and at least 3 of them; but 31 gives 100 %.
wire [4:0] setting = analog ? ctl_code : bright;
`PAST(was_analog, analog, 1)
wire code_known = analog ? ctl_known : !was_analog;
wire [7:0] code = setting == 31 ? 127 : setting < 3 ? 11 : {1'b0, setting, 2'b00} - 8'd1;
