// Four switches with body diodes, driving an inductive load.
#pragma once

#include "comparators.h"

struct Bridge {
    SwitchSense<2> lx;
    double supply = 0, diode = 0, switch_ohms = 0, zero_volts = 0, limit_volts = 0;

    void configure(const Values &values) {
        supply = values["vbatt"];
        diode = values["v_diode"];
        switch_ohms = values["r_ds"];
        zero_volts = values["lx1_under"] + values["comparator_offset"];
        limit_volts = values["v_limit"];
        lx.configure(values);
    }

    // LX1 - LX2 over the next step. The load's current will be `unforced + amps_per_volt * that`.
    // A leg with both switches off takes the voltage that stops the current, if its diodes allow.
    double volts(Pins pins, double unforced, double amps_per_volt) const {
        double driven = supply * (int((pins & pin::gh1) != 0) - int((pins & pin::gh2) != 0));
        bool floats1 = !(pins & (pin::gh1 | pin::gl1)), floats2 = !(pins & (pin::gh2 | pin::gl2));
        if (!floats1 && !floats2) return driven;
        double least = driven - floats1 * diode - floats2 * (supply + diode);
        double most = driven + floats1 * (supply + diode) + floats2 * diode;
        return clamp(-unforced / amps_per_volt, least, most);
    }

    // The LX comparators, for a current out of leg 1. They see the current only across a low side
    // that is on; otherwise LX is at one rail or the other.
    Pins sense(Pins pins, double amps) {
        double nodes[] = {node(pins & pin::gl1, pins & pin::gh1, -amps),
                          node(pins & pin::gl2, pins & pin::gh2, amps)};
        if (!lx.ideal) lx.step(nodes, pins & (pin::gh1 | pin::gh2));
        return compare(nodes[0], pin::lx1_under, pin::lx1_over) |
               compare(nodes[1], pin::lx2_under, pin::lx2_over);
    }

  private:
    double node(bool low_on, bool high_on, double amps_in) const {
        if (low_on) return amps_in * switch_ohms;
        return high_on || amps_in > 0 ? supply + diode : -diode;
    }
    Pins compare(double volts, Pins under, Pins over) {
        if (lx.ideal) return when(volts < zero_volts, under) | when(volts > limit_volts, over);
        return when(under && !lx.noise.above(volts - zero_volts), under) |
               when(lx.noise.above(volts - limit_volts), over);
    }
};
