// Four switches with body diodes, driving an inductive load.
#pragma once

#include "front_end.h"

struct Bridge {
    double supply = 0, diode = 0, zero_amps = 0, limit_amps = 0;

    void configure(const Values &values) {
        supply = values["vbatt"];
        diode = values["v_diode"];
        zero_amps = values["lx1_under"] / values["r_ds"];
        limit_amps = values["v_limit"] / values["r_ds"];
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
    Pins sense(Pins pins, double amps) const {
        return leg(pins & pin::gl1, pins & pin::gh1, -amps, pin::lx1_under, pin::lx1_over) |
               leg(pins & pin::gl2, pins & pin::gh2, amps, pin::lx2_under, pin::lx2_over);
    }

  private:
    Pins leg(bool low_on, bool high_on, double amps_in, Pins under, Pins over) const {
        if (low_on) return when(amps_in < zero_amps, under) | when(amps_in > limit_amps, over);
        return high_on || amps_in > 0 ? over : under;
    }
};
