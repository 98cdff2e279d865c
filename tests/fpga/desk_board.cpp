// Joins a simulated board's UART to standard input and output, which are a pseudo-terminal.
//
//     board HERTZ FIFO
//
// A line "PIN PERIOD LOW" on the FIFO pulls that header pin low for LOW cycles in each PERIOD.
// When a header pin or an LED changes, the cycle and their levels go to standard error.
#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "Vtop.h"

struct Pull {
    long period = 1, low = 0, age = 0;
};

int main(int, char **arguments) {
    const double bit_cycles = std::atof(arguments[1]) / 230400;
    FILE *const orders = fdopen(open(arguments[2], O_RDWR | O_NONBLOCK), "r");
    fcntl(0, F_SETFL, O_NONBLOCK);
    const pid_t parent = getppid();
    Vtop board;
    Pull pulls[4];
    unsigned char sending = 0, receiving = 0;
    long sent_at = 6000, heard_at = -1, levels = -1;
    bool in_frame = false;
    for (long cycle = 0; cycle % 4096 || getppid() == parent; cycle++) {
        int bit = (cycle - sent_at) / bit_cycles, pin;
        if (bit >= 10 && (in_frame || cycle % 256 == 0)) {  // Frames follow with no gap.
            in_frame = read(0, &sending, 1) == 1;
            if (in_frame) sent_at = cycle, bit = 0;
            for (Pull p; clearerr(orders), fscanf(orders, "%d %ld %ld", &pin, &p.period, &p.low) == 3;)
                pulls[pin] = p;
        }
        board.rx = !in_frame || ((sending << 1 | 0x200) >> bit & 1);
        board.pulled_low = 0;
        for (pin = 0; pin < 4; pin++) {
            Pull &pull = pulls[pin];
            if (++pull.age >= pull.period) pull.age = 0;
            board.pulled_low |= (pull.age < pull.low) << pin;
        }
        board.clk = 0;
        board.eval();
        board.clk = 1;
        board.eval();

        if (heard_at < 0 && !board.tx && cycle > 6000) heard_at = cycle;
        for (int n = 1; heard_at >= 0 && n <= 9; n++) {
            if (cycle - heard_at != long((n + 0.5) * bit_cycles)) continue;
            if (n < 9) receiving = receiving >> 1 | board.tx << 7;
            else if (heard_at = -1; board.tx) while (write(1, &receiving, 1) != 1) usleep(1000);
        }

        if (board.levels != levels) std::fprintf(stderr, "%ld %ld\n", cycle, levels = board.levels);
    }
}
