// ---- Successive approximation ----
// Needs: adc_may_restart. Gives: reading, if reading_known.

localparam [ADC_BITS-1:0] MIDDLE = 1 << ADC_BITS - 1;
reg [ADC_BITS-1:0] trial = MIDDLE, last_reading = 0;
reg last_unknown = 0;
`PAST(trial_over, adc_over_seen, 1)
`PAST(adc_may_have_restarted, adc_may_restart, 1)

// The comparator decides the trial's lowest one, and the next trial is half as fine.
wire [ADC_BITS-1:0] weight = trial & -trial;
wire [ADC_BITS-1:0] decided = trial_over ? trial : trial - weight;
`RULE(adc_converges, dac != trial, dac == MIDDLE || weight != 1 && dac == decided + (weight >> 1))

wire converted = dac != trial && weight == 1;
wire [ADC_BITS-1:0] reading = converted ? decided : last_reading;
wire reading_known = converted ? !adc_may_have_restarted : !last_unknown;
always @(posedge clk) begin
    trial <= rst ? MIDDLE : dac;
    {last_reading, last_unknown} <= rst ? 0 : {reading, !reading_known};
end
