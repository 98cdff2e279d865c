// Comparators that are late, noisy and disturbed by ringing.
//
// Only the delay round the whole loop matters. So the gates act on a clock edge, where a step
// begins, and their delay is added to that of every comparator.
#pragma once

#include "front_end.h"

constexpr double rectifier_delay = 160e-9;

// The last `size` values of something, one for each cycle.
template <class T> struct History {
    static constexpr unsigned size = 512;  // The longest delays, at the fastest clock.
    T values[size] = {};
    unsigned now = 0;

    void push(T value) { values[++now % size] = value; }
    T ago(unsigned cycles) const { return values[(now - cycles) % size]; }
};

// The outputs of comparators on slow signals, late by a whole number of cycles.
struct Late {
    History<Pins> history;
    unsigned cycles = 0;

    // `before` is the delay of what comes before a comparator that is not ideal.
    void configure(const Values &values, double before) {
        const double own = values["comparator_delay"];
        cycles = round((values["gate_delay"] + own + (own > 0 ? before : 0)) * values["clock"]);
    }
    template <bool Plain> Pins step(Pins pins) {
        if (Plain || !cycles) return pins;
        history.push(pins);
        return history.ago(cycles);
    }
};

// White Gaussian noise at a comparator's input, from SplitMix64.
struct Noise {
    double rms = 0;
    uint64_t seed = ~uint64_t(0), state = 0;

    void configure(const Values &values) {
        rms = values["comparator_noise"];
        if (seed != uint64_t(values["seed"])) state = seed = values["seed"];
    }
    // Whether `volts` plus the noise is above zero.
    bool above(double volts) {
        if (fabs(volts) >= beyond_doubt * rms) return volts > 0;
        return uniform() < erfc(-volts / (rms * M_SQRT2)) / 2;
    }

  private:
    static constexpr double beyond_doubt = 6;  // Standard deviations.

    double uniform() {
        uint64_t bits = state += 0x9e3779b97f4a7c15;
        bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
        bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
        return ((bits ^ bits >> 31) >> 11) * 0x1p-53;
    }
};

// What the high-side edges add to a switch-current sense, as its comparator sees it.
struct Ringing {
    void configure(const Values &values, double lag, double delay_cycles) {
        const double seconds = values["ring_time"], dt = 1 / values["clock"];
        const double peak = seconds > 0 ? values["ring_volts"] * values["vbatt"] / 12 : 0;
        length = peak ? min<double>(size, delay_cycles + (2 * seconds + 6 * lag) / dt + 1) : 0;
        for (unsigned n = 0; n < length; n++) {
            const double time = (n + 1 - delay_cycles) * dt;
            shape[n] = time > 0 ? peak * filtered(time, log(100.0) / seconds, lag) : 0;
        }
    }

    // `edges` is the number of high sides that turned on at the start of this step, less those
    // that turned off.
    double step(int edges) {
        for (unsigned n = 0; edges && n < length; n++) coming[(now + n) % size] += edges * shape[n];
        double &due = coming[now++ % size];
        const double volts = due;
        due = 0;
        return volts;
    }

  private:
    static constexpr unsigned size = 1024;
    static constexpr double radians = 2 * M_PI * 15e6;
    double shape[size] = {}, coming[size] = {};
    unsigned length = 0, now = 0;

    // A dying sine of unit height, through an RC lag.
    static double filtered(double time, double decay, double lag) {
        const double sine = sin(radians * time) * exp(-decay * time);
        if (!lag) return sine;
        const double cosine = cos(radians * time) * exp(-decay * time), slower = 1 / lag - decay;
        return (slower * sine + radians * (exp(-time / lag) - cosine)) /
               (lag * (slower * slower + radians * radians));
    }
};

// The way from `Nodes` switch-current senses to their comparators: clamp, lag, delay and ringing.
template <int Nodes> struct SwitchSense {
    Noise noise;
    bool ideal = true;

    void configure(const Values &values) {
        const double cycles = (values["gate_delay"] + values["comparator_delay"]) * values["clock"];
        const double lag = values["comparator_delay"] > 0 ? clamp_lag : 0;
        whole_cycles = cycles;
        part_cycle = cycles - whole_cycles;
        keep = lag ? exp(-1 / (lag * values["clock"])) : 0;
        noise.configure(values);
        ringing.configure(values, lag, cycles);
        ideal = !cycles && !noise.rms && !values["ring_volts"];
    }

    // For `Motion`.
    double lagged(int node) const { return histories[node].ago(0); }
    double draws() const { return noise.state >> 11; }

    // Takes each node's voltage at the end of this step, and gives what its comparators see.
    void step(double (&volts)[Nodes], Pins high_sides) {
        const int now_on = __builtin_popcountll(high_sides);
        const double ring = ringing.step(now_on - were_on);
        were_on = now_on;
        for (int n = 0; n < Nodes; n++) {
            const double clamped = clamp(volts[n], -schottky_volts, rail_volts + schottky_volts);
            History<double> &lagged = histories[n];
            lagged.push(clamped + (lagged.ago(0) - clamped) * keep);
            volts[n] = lagged.ago(whole_cycles) * (1 - part_cycle) +
                       lagged.ago(whole_cycles + 1) * part_cycle + ring;
        }
    }

  private:
    static constexpr double clamp_lag = 120e-9, rail_volts = 3.3, schottky_volts = 0.3;
    Ringing ringing;
    History<double> histories[Nodes];
    double keep = 0, part_cycle = 0;
    unsigned whole_cycles = 0;
    int were_on = 0;
};
