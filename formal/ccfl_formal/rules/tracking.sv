// ---- CTL's converter ----
// Needs: analog. Gives: ctl_code, if ctl_known.
//
// The DAC tries `level` and `level` + 2 in turn. The level falls if CTL is under the first, and
// rises if it is over the second. A change of scale also moves the DAC.

reg [5:0] trial = 0;
reg [4:0] last_level = 0;
`PAST(trial_over, adc_over_seen, 2)
`PAST(was_positive, mode_positive_seen, 1)
`LASTED(scale_for, mode_positive_seen == was_positive)
wire went_up = scale_for > 2 && dac > trial, went_down = scale_for > 2 && dac < trial;
`RULE(adc_tracks_down, went_up, dac == trial + (trial_over || trial == 0 ? 2 : 1))
`RULE(adc_tracks_up, went_down, dac == trial - (trial_over && trial < 33 ? 1 : 2))

wire [4:0] level = went_up ? 5'(dac - 2) : went_down ? dac[4:0] : last_level;
always @(posedge clk) {trial, last_level} <= rst ? 0 : {dac, level};

// The lamp stays dim until the code has once had no cause to fall.
`LASTED(converting_for, analog && powered)
`FLAG(caught_up, was_positive ? went_up && dac == trial + 2 : went_down && dac == trial - 2,
      converting_for < 2 || scale_for < 3)
wire ctl_known = caught_up && converting_for != 0 && scale_for != 0 && analog;
wire [4:0] ctl_code = was_positive ? level : 5'd31 - level;
