// Reads input words from standard input, one for each clock edge, and writes them back with the
// outputs. With a count above 1 it plays them that many times, and keeps no outputs.
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "Vtop.h"
#include "ports.h"

int main(int, char **arguments) {
    std::vector<uint64_t> words;
    for (uint64_t word; std::fread(&word, sizeof word, 1, stdin);) words.push_back(word);
    const int repeats = std::atoi(arguments[1]);

    Vtop core;
    auto started = std::chrono::steady_clock::now();
    for (int repeat = 0; repeat < repeats; repeat++) {
        for (uint64_t &word : words) {
            APPLY
            core.clk = 0;
            core.eval();
            core.clk = 1;
            core.eval();
            if (repeats == 1) word |= OUTPUTS;
        }
    }
    std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - started;
    std::fwrite(words.data(), sizeof words[0], words.size(), stdout);
    std::fprintf(stderr, "%.9f", seconds.count());
}
