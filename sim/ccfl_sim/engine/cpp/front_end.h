// The analog parts between the circuit and the core: comparators, modulators and the DAC.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <string>

#include "pins.h"

// Every input and output of the core, as one word. `pin::` has the masks; a pin that the part
// lacks has the mask 0, so code for it compiles away.
using Pins = uint64_t;

// Component values and settings, by name, in SI units. A missing one reads as 0.
struct Values {
    std::map<std::string, double> by_name;

    double operator[](const std::string &name) const {
        auto found = by_name.find(name);
        return found == by_name.end() ? 0 : found->second;
    }
};

inline Pins when(bool condition, Pins mask) { return -Pins(condition) & mask; }

// Denormal numbers are slow, so a dying oscillation is set to rest before it gets there.
template <class... State> void settle(State &...state) {
    ((state = std::abs(state) < 1e-30 ? 0 : state), ...);
}

// A resistor and capacitor in parallel, fed a current that is steady over each step. Exact.
struct ParallelRc {
    double keep = 1, ohms = 0;

    void configure(double siemens, double farads, double dt) {
        keep = farads > 0 ? std::exp(-dt * siemens / farads) : 0;
        ohms = siemens > 0 ? (1 - keep) / siemens : dt / farads;
    }
    double step(double volts, double amps) const { return volts * keep + amps * ohms; }
};

// A first-order sigma-delta modulator whose flip-flops are the core's synchroniser.
template <Pins Stream, Pins Feedback> struct Modulator {
    static constexpr double swing = 8;  // Of the integrator, in full-scale cycles.
    double per_unit = 0, integral = 0;

    // `full_scale` is in the units that step() is given.
    void configure(double full_scale) { per_unit = Stream ? 1 / full_scale : 0; }

    Pins step(double input, Pins pins) {
        if (!Stream) return 0;
        integral += input * per_unit - double((pins & Feedback) != 0);
        return when(integral > 0, Stream);
    }
    void saturate() { integral = std::clamp(integral, -swing, swing); }
};

// The filtered DAC and its comparator.
struct Converter {
    double input = 0, step_volts = 0, offset = 0, keep = 0, volts = 0;

    void configure(const Values &values, double seconds) {
        input = values["adc_input"];
        step_volts = values["dac_step"];
        offset = values["dac_offset"];
        keep = std::exp(-seconds / values["dac_tau"]);
    }
    Pins step(Pins pins) {
        double target = (double((pins & pin::dac) / (pin::dac & -pin::dac)) + offset) * step_volts;
        double error = (volts - target) * keep;
        volts = target + (std::abs(error) < 1e-6 ? 0 : error);
        return when(input >= volts, pin::adc_over);
    }
};

// What a circuit shows to the meter after each step.
struct Probe {
    double lamp_amps = 0, lamp2_amps = 0, secondary_volts = 0, peak_volts = 0, primary_amps = 0;
};
