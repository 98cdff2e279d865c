// The six words in which the rules are written. All of them act at the rising edge of `clk`, and all
// that they remember is forgotten at a reset.

// In every cycle in which `premise` is true, so is `result`.
`define RULE(name, premise, result) \
    ccfl_rule name (.clk(clk), .applies(premise), .holds(result));

// `value` as it was `cycles` ago.
`define PAST(name, value, cycles) \
    wire name; \
    ccfl_past #(cycles) name``_line (.clk(clk), .rst(rst), .now(value), .earlier(name));

// For how many cycles in a row, before this one, `condition` has been true. It stops at all
// ones, which is more than 160 ms.
`define LASTED(name, condition) \
    reg [23:0] name = 0; \
    always @(posedge clk) name <= rst || !(condition) ? 0 : name + {23'd0, ~&name};

// How many cycles lie between the last `occurrence` and this one. All ones if there has been none.
`define SINCE(name, occurrence) \
    reg [23:0] name = '1; \
    always @(posedge clk) name <= rst ? '1 : (occurrence) ? 0 : name + {23'd0, ~&name};

// True from the cycle after `set` until the cycle after `clear`, which wins.
`define FLAG(name, set, clear) \
    reg name = 0; \
    always @(posedge clk) name <= !rst && !(clear) && (name || (set));

// A time of our own choosing, in cycles, rounded up. The datasheet's times come from its sheet.
`define NS(time) int'((64'd1 * (time) * CLOCK_HZ + 999_999_999) / 1_000_000_000)
