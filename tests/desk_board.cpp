// Joins the simulated board's UART to standard input and output, which are a pseudo-terminal.
// Each period of the dimming LED is printed to standard error: cycles lit, cycles in all, fault LED.
#include <fcntl.h>
#include <unistd.h>

#include <cstdio>

#include "Vtop.h"

int main() {
    constexpr double bit_cycles = 12e6 / 230400;
    fcntl(0, F_SETFL, O_NONBLOCK);
    const pid_t parent = getppid();
    Vtop board;
    unsigned char sending = 0, receiving = 0;
    long sent_at = 2000, heard_at = -1, rose = 0, lit = 0;
    bool led = false, fault = false, in_frame = false;
    for (long cycle = 0; cycle % 4096 || getppid() == parent; cycle++) {
        int bit = (cycle - sent_at) / bit_cycles;
        if (bit >= 10 && (in_frame || cycle % 256 == 0)) {  // Frames follow with no gap.
            in_frame = read(0, &sending, 1) == 1;
            if (in_frame) sent_at = cycle, bit = 0;
        }
        board.rx = !in_frame || ((sending << 1 | 0x200) >> bit & 1);
        board.clk = 0;
        board.eval();
        board.clk = 1;
        board.eval();

        if (heard_at < 0 && !board.tx && cycle > 2000) heard_at = cycle;
        for (int n = 1; heard_at >= 0 && n <= 9; n++) {
            if (cycle - heard_at != long((n + 0.5) * bit_cycles)) continue;
            if (n < 9) receiving = receiving >> 1 | board.tx << 7;
            else if (heard_at = -1; board.tx && write(1, &receiving, 1) != 1) return 1;
        }

        if ((board.dimming_led && !led) || board.fault_led != fault) {
            std::fprintf(stderr, "%ld %ld %d\n", lit, cycle - rose, board.fault_led);
            rose = cycle, lit = 0;
        }
        led = board.dimming_led, fault = board.fault_led, lit += led;
    }
}
