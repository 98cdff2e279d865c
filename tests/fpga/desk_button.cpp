// Runs a desk design for some cycles, then holds its button for some more. Prints how many cycles
// of the first stretch's last third were dark or faulted, and how long the fault then took.
#include <cstdio>
#include <cstdlib>

#include "Vtop.h"
#include "open_pins.h"

int main(int, char **arguments) {
    const long alone = std::atol(arguments[1]), held = std::atol(arguments[2]);
    Vtop desk;
    desk.rx = desk.scl_i = desk.sda_i = OPEN_PINS 1;
    long dark = 0, latched = 0;
    for (long cycle = 0; cycle < alone + held && !latched; cycle++) {
        desk.button = cycle >= alone;
        desk.clk = 0;
        desk.eval();
        desk.clk = 1;
        desk.eval();
        dark += cycle > alone * 2 / 3 && cycle < alone && (!desk.dpwm || desk.fault);
        if (desk.button && desk.fault) latched = cycle - alone;
    }
    std::printf("%ld %ld\n", dark, latched);
}
