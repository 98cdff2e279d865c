// Every cycle of a stretch of a run. The memory is Python's; tape.py has the same layout.
#pragma once

#include "basics.h"

struct Tape {
    static constexpr size_t length = 1 << 15;
    // Rows that lay a power of two apart would compete for the same lines of the cache.
    static constexpr size_t padded = length + 80;

    uint64_t used;
    Pins pins[padded];
    float vbatt[padded], lamp_amps[padded], secondary_volts[padded], primary_amps[padded];
    float lamp2_amps[padded], secondary2_volts[padded];

    size_t room() const { return length - used; }
    void add(Pins now, const Probe &probe, double supply) {
        const size_t at = used++;
        pins[at] = now;
        vbatt[at] = supply;
        lamp_amps[at] = probe.lamp_amps;
        secondary_volts[at] = probe.secondary_volts;
        primary_amps[at] = probe.primary_amps;
        if (!has::second_lamp) return;
        lamp2_amps[at] = probe.lamp2_amps;
        secondary2_volts[at] = probe.secondary2_volts;
    }
};
