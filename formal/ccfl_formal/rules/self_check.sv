// ---- The self-check, which is ours ----
// Needs: lamp_peak, lamp_dark and current_stream, as the pins have them.

// Its rounds are counted in half-cycles, which the pins may not show. They do show that it needs
// a lamp and a stream that moves, so inputs that are tied off cannot set it off.
`PAST(inputs_arrived, 1'b1, 2)
`PAST(was_current, current_stream, 1)
`FLAG(has_peaked, lamp_peak, 1'b0)
`FLAG(current_has_moved, was_current && !current_stream, 1'b0)
`FLAG(batt_was_high, batt_sd_seen, 1'b0)
`FLAG(batt_was_low, !batt_sd_seen && inputs_arrived, 1'b0)
wire may_disagree = SELF_CHECK && has_peaked && (current_has_moved || batt_was_high && batt_was_low);

// Once a lamp has been dark, a silent BATT is taken for the highest supply.
`FLAG(has_been_dark, lamp_dark, 1'b0)
wire may_assume_supply = SELF_CHECK && has_been_dark;
