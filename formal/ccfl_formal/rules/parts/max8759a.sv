// ---- MAX8759A ----

localparam DATA_BYTES = 1;
localparam [7:0] FIRST_COMMAND = 8'h00;
wire bus_enabled = 1;
`include "smbus.sv"

// ---- The registers that take writes ----

reg [7:0] brightness = 8'hFF, als_low = 8'h00, als_high = 8'hFF;
reg [5:0] control = 0;
wire lamp_ctl = control[0], pwm_sel = control[1], pwm_md = control[2], als_ctl = control[3];
wire smbus_mode = !pwm_sel && !als_ctl;
always @(posedge clk)
    if (rst) {brightness, control, als_low, als_high} <= {8'hFF, 6'h00, 8'h00, 8'hFF};
    else if (write) case (command)
        8'h00: if (smbus_mode) brightness <= data;
        8'h01: control <= data[5:0];
        8'h05: als_low <= data;
        8'h06: als_high <= data;
        default: ;
    endcase

localparam LATCH_DELAY = 1;
wire shutdown = !lamp_ctl, clears_latch = shutdown;
`PAST(was_lamp_ctl, lamp_ctl, 1)
`PAST(running, lamp_ctl && was_lamp_ctl && !uvlo_seen && !fault, 1)
`RULE(vals_follows_lamp_ctl, 1'b1, vals == lamp_ctl)
`RULE(modulator_feedback, 1'b1, {ifb_fb, batt_fb} == {ifb_sd_seen, batt_sd_seen})

wire conducting = !ifb1_under_seen && !ifb2_under_seen;
wire lamp_peak = conducting, lamp_dark = ifb1_under_seen, current_stream = ifb_sd_seen;
`include "self_check.sv"
`include "lamp_lost.sv"
wire resting = comp < 32, demanding = comp >= 256;
`include "full_bridge.sv"
`include "resonant.sv"
`include "safe_state.sv"
`include "secondary.sv"

// A secondary undervoltage latches if it lasts, unbroken, within one on-time. The rest after a stop
// does not count.
`LASTED(surely_low_for, dpwm && vfb_under_seen && !may_be_ringing)
`LASTED(may_be_low_for, dpwm && vfb_under_seen && !surely_ringing)
wire may_trip = may_be_low_for >= UNDERVOLTAGE_DELAY_MIN;
`RULE(undervoltage_latches, may_trip, fault || surely_low_for < UNDERVOLTAGE_DELAY_MAX)
`include "tflt.sv"

// A lockout moves the DPWM period, which may then cut a conversion short.
`FLAG(period_moved, uvlo_seen, !lamp_ctl)
wire adc_may_restart = !lamp_ctl || period_moved;
`include "adc.sv"

// ---- What the registers read ----

reg surely_overcurrent = 0, may_be_overcurrent = 0;
always @(posedge clk) if (!fault) {surely_overcurrent, may_be_overcurrent} <= {surely_fast, may_be_fast};
wire [7:0] status = {4'h0, surely_lit, fault && surely_overcurrent, 1'b0, fault};
wire [7:0] status_known =
    {4'hF, surely_lit == may_be_lit, !fault || surely_overcurrent == may_be_overcurrent, 2'b11};

assign command_exists = data <= 8'h06;
assign {read_value, read_known} =
      command == 8'h00 ? {brightness, {8{smbus_mode}}}
    : command == 8'h01 ? {2'b00, control, 8'hFF}
    : command == 8'h02 ? {status, status_known}
    : command == 8'h03 ? {5'd0, REVISION, 8'hFF}
    : command == 8'h04 ? {reading, {8{reading_known}}}
    : command == 8'h05 ? {als_low, 8'hFF}
    : {als_high, 8'hFF};

// The pins tell the code when PWMI has no say, or is stuck high. ALS has a contract of its own.
`LASTED(pwmi_for, pwmi_seen)
wire mode_changes = write && command == 8'h01;
wire code_known = !mode_changes && !als_ctl && (pwm_md && !pwm_sel || pwmi_for > `NS(400_000));
wire [7:0] code = pwm_sel ? 8'hFF : brightness;
localparam DPWM_DELAY = 2, JITTER = 2;
wire chopping = running, synced = 0, sync_step = 0;
`include "dpwm.sv"
