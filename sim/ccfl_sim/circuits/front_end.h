// The analog parts between the circuit and the core: comparators, modulators and the DAC.
#pragma once

#include "basics.h"

// A resistor and capacitor in parallel, fed a current that is steady over each step. Exact.
struct ParallelRc {
    double keep = 1, ohms = 0;

    void configure(double siemens, double farads, double dt) {
        keep = farads > 0 ? exp(-dt * siemens / farads) : 0;
        ohms = siemens > 0 ? (1 - keep) / siemens : dt / farads;
    }
    double step(double volts, double amps) const { return volts * keep + amps * ohms; }
};

// A first-order sigma-delta modulator whose flip-flops are the core's synchroniser.
template <Pins Stream, Pins Feedback> struct Modulator {
    static constexpr double swing = 8;  // Of the integrator, in full-scale cycles.
    static constexpr double levels[] = {0, 1};
    double per_unit = 0, integral = 0;

    // `full_scale` is in the units that step() is given.
    void configure(double full_scale) { per_unit = Stream ? 1 / full_scale : 0; }

    Pins step(double input, Pins pins) {
        if (!Stream) return 0;
        integral += input * per_unit - levels[(pins & Feedback) != 0];  // A branch would be a guess.
        return when(integral > 0, Stream);
    }
    void saturate() { integral = clamp(integral, -swing, swing); }
};

// A model that leaves the DAC, and the modulators of BATT and MINDAC, to the engine.
struct WithBenchConverters {
    static constexpr bool bench_converters = true;
};

// The filtered DAC and its comparator.
struct Converter {
    double input = 0, step_volts = 0, offset = 0, keep = 0, volts = 0;

    void configure(const Values &values, double seconds) {
        input = values["adc_input"];
        step_volts = values["dac_step"];
        offset = values["dac_offset"];
        keep = exp(-seconds / values["dac_tau"]);
    }
    Pins step(Pins pins) {
        double target = (double(value_on(pin::dac, pins)) + offset) * step_volts;
        double error = (volts - target) * keep;
        volts = target + (fabs(error) < 1e-6 ? 0 : error);
        return when(input >= volts, pin::adc_over);
    }
};
