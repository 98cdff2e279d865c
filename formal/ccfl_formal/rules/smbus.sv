// ---- SMBus ----
// Needs: bus_enabled, DATA_BYTES, FIRST_COMMAND. The part assigns these three:
wire command_exists;  // for `data`
wire [7:0] read_value, read_known;  // for `command`; a bit that the pins cannot tell is not known
// Gives: write, with command and data.

localparam SAMPLES = SPIKE + 2;  // More than a spike can touch.
wire scl, sda;
ccfl_vote #(SAMPLES - 1, CHATTER) scl_filter (.clk, .rst, .pin(scl_i_seen), .level(scl));
ccfl_vote #(SAMPLES - 1) sda_filter (.clk, .rst, .pin(sda_i_seen), .level(sda));
`PAST(was_scl, scl, 1)
`PAST(was_sda, sda, 1)
`LASTED(low_for, !scl)

// SDA moves while SCL is high. Data may lead SCL's fall by SCL_FALL, and a START leads it by
// SHORTEST_START. A clock that cannot tell the two apart takes it for data, unless the bus is free.
localparam BETWEEN = (SCL_FALL + SHORTEST_START + 1) / 2;
localparam HELD = BETWEEN > SCL_FALL ? BETWEEN : SCL_FALL + 1;
localparam HELD_IF_FREE = HELD < SHORTEST_START ? HELD : SHORTEST_START;
reg [7:0] held_for = 0;
reg [3:0] bits = 15;  // SCL's falls: 8 is the acknowledge bit, and 15 is before the first.
wire held_enough = held_for + 1 == (bits == 15 ? HELD_IF_FREE : HELD);
wire start_or_stop = held_enough && scl;
always @(posedge clk)
    if (rst || !scl) held_for <= 0;
    else if (was_scl && sda != was_sda) held_for <= 1;
    else held_for <= held_for == 0 || held_enough ? 0 : held_for + 1;

// The datasheet gives a range for these two times, and the core picks a point in each.
localparam ANSWER = DATA_VALID_AT - SAMPLES - 1, TIMEOUT = BUS_TIMEOUT_AT - SAMPLES - 1;
wire too_fast = scl && low_for != 0 && low_for < ANSWER;
wire timed_out = low_for == TIMEOUT - 1;
wire dropped = !bus_enabled || too_fast || timed_out;

// The transfer. `index` is the byte.
reg live = 0, reads = 0, sampled = 0;
reg [2:0] index = 0;
reg [7:0] data = 0, command = FIRST_COMMAND, sending = 0, sending_known = 0;
wire accepts = index == 0 ? data[7:1] == ADDRESS
    : !reads && (index == 1 ? command_exists : index <= 1 + DATA_BYTES);
wire answering = live && reads && index == 1 && bits != 8;
wire has_only_byte = DATA_BYTES == 1 && live && index == 3;  // Stray clocks then change nothing.
wire may_be_start = data == {1'b1, ADDRESS};  // One too brief to be seen, and then the address.
wire stored = has_only_byte && !may_be_start || live && index >= 3 && bits == 0;
wire write = start_or_stop && stored;

always @(posedge clk) begin
    if (scl && !was_scl) sampled <= sda;
    if (was_scl && !scl && bits != 8) begin
        bits <= bits + 4'd1;
        if (!has_only_byte) data <= {data[6:0], sampled};
        {sending, sending_known} <= {sending << 1, sending_known << 1};
    end else if (was_scl && !scl) begin
        {live, index, bits} <= {live && accepts, index + 3'd1, 4'd0};
        if (index == 0) {reads, sending, sending_known} <= {data[0], read_value, read_known};
        if (index == 1 && live && accepts) command <= data;
    end
    if (start_or_stop) {live, index, bits} <= {!was_sda, 3'd0, -4'd1};
    if (dropped || rst) live <= 0;
    if (rst) {sampled, bits, command} <= {1'b0, 4'd15, FIRST_COMMAND};
end

wire answered = low_for == 0 || low_for >= ANSWER;
`PAST(was_pulling, sda_oe, 1)
`PAST(let_go, dropped || start_or_stop, 1)
`RULE(acknowledges, live && bits == 8 && answered, sda_oe == accepts)
`RULE(sends_register, answering && answered && sending_known[7], sda_oe == !sending[7])
`RULE(otherwise_silent, !live || answered && bits != 8 && !answering, !sda_oe)
`RULE(sda_timing, sda_oe != was_pulling && !let_go,
      low_for == ANSWER && DATA_VALID_AT >= DATA_VALID_MIN && DATA_VALID_AT < DATA_VALID_MAX)
`RULE(timeout_frees_bus, low_for == TIMEOUT,
      !sda_oe && BUS_TIMEOUT_AT >= BUS_TIMEOUT_MIN && BUS_TIMEOUT_AT < BUS_TIMEOUT_MAX)
