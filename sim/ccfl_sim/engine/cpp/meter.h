// Measures a stretch of a run, from the core's pins and the lamp.
#pragma once

#include "basics.h"

// Sums over the few cycles between two services of the engine.
struct Sums {
    double lamp_squares = 0, lamp2_squares = 0, lamp_rectified = 0, peak_volts = 0, peak_amps = 0;

    void add(const Probe &probe) {
        lamp_squares += probe.lamp_amps * probe.lamp_amps;
        if (pin::ifb2_under) lamp2_squares += probe.lamp2_amps * probe.lamp2_amps;
        lamp_rectified += fabs(probe.lamp_amps);
        peak_volts = max(peak_volts, probe.peak_volts);
        peak_amps = max(peak_amps, fabs(probe.lamp_amps));
    }
};

// Raw totals, in cycles; `Reading` in engine.py has the same layout.
struct Reading {
    double first_cycle = 0, cycles = 0, on_cycles = 0;
    double dpwm_rises = 0, first_rise = 0, last_rise = 0, on_at_first_rise = 0, on_at_last_rise = 0;
    double switch_periods = 0, switch_cycles = 0, settled_switch_periods = 0,
           settled_switch_cycles = 0;
    double settled_cycles = 0, settled_squares = 0, settled_squares2 = 0;
    double rectified = 0, peak_volts = 0, peak_amps = 0, fault_cycle = -1;
};

// Follows the on-time, to tell its settled part from the soft start.
struct OnTime {
    static constexpr double settled_fraction = 0.75, longest_start = 500e-6;
    bool on = false;
    uint64_t rose = 0, settles = 0, switched = 0, start_cycles = 0, longest_start_cycles = 0;

    void configure(const Values &values) {
        longest_start_cycles = longest_start * values["clock"];
        if (!start_cycles) start_cycles = longest_start_cycles;
    }
    void edge(uint64_t cycle, bool level) {
        on = level;
        if (on) {
            rose = cycle;
            settles = cycle + start_cycles;
        } else {
            start_cycles = min<uint64_t>(settled_fraction * (cycle - rose), longest_start_cycles);
        }
    }
    bool settled(uint64_t cycle) const { return on && cycle >= settles; }
};

struct Meter {
    static constexpr Pins switch_pin = pin::gh1 | pin::dl1;
    static constexpr Pins watched = pin::dpwm | pin::fault | switch_pin;
    Reading reading;

    void add(const OnTime &on_time, uint64_t from, uint64_t to, const Sums &sums) {
        if (!reading.cycles) reading.first_cycle = from;
        reading.cycles += to - from;
        reading.on_cycles += on_time.on * double(to - from);
        reading.peak_amps = max(reading.peak_amps, sums.peak_amps);
        reading.rectified += sums.lamp_rectified;
        reading.peak_volts = max(reading.peak_volts, sums.peak_volts);
        if (on_time.settled(from)) {
            reading.settled_cycles += to - from;
            reading.settled_squares += sums.lamp_squares;
            reading.settled_squares2 += sums.lamp2_squares;
        }
    }

    void rise(const OnTime &on_time, uint64_t cycle, Pins risen) {
        if ((risen & pin::fault) && reading.fault_cycle < 0) reading.fault_cycle = cycle;
        if (risen & pin::dpwm) {
            if (reading.dpwm_rises++ == 0) {
                reading.first_rise = cycle;
                reading.on_at_first_rise = reading.on_cycles;
            }
            reading.last_rise = cycle;
            reading.on_at_last_rise = reading.on_cycles;
        }
        if ((risen & switch_pin) && on_time.on && on_time.switched > on_time.rose) {
            reading.switch_periods++;
            reading.switch_cycles += cycle - on_time.switched;
            if (on_time.settled(on_time.switched)) {
                reading.settled_switch_periods++;
                reading.settled_switch_cycles += cycle - on_time.switched;
            }
        }
    }
};
