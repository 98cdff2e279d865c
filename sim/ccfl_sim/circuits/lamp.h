// A cold-cathode lamp: open until it strikes, then a resistor until its gas has had time to cool.
#pragma once

#include "front_end.h"

struct Lamp {
    enum Condition { ok, open, shorted, leaking, arcing };  // In the order of LAMP_CONDITIONS.

    static constexpr double holding_fraction = 0.05;  // Of the strike voltage.
    Condition condition = ok;
    bool lit = false;
    double strike_volts = 0, ohms = 0, afterglow = 0, fault_siemens = 0;
    double dark_for = 0, peak_volts = 0;

    void configure(const Values &values, const char *name) {
        condition = Condition(int(values[name]));
        strike_volts = values["lamp_strike"] * sqrt(2.0);
        ohms = values["r_lamp"];
        afterglow = values["lamp_afterglow"];
        fault_siemens = condition == shorted   ? 1 / values["r_short"]
                        : condition == leaking ? 1 / values["r_leak"]
                                               : 0;
        if (condition == open) lit = false;
    }

    // The sense resistor sees the lamp's current, but not a short's or a leak's.
    double siemens() const { return lit ? 1 / ohms : 0; }
    double load_siemens() const { return siemens() + fault_siemens; }

    // Acts on the peak voltage of the last `seconds`. True if the lamp struck or went out.
    bool update(double seconds) {
        bool was_lit = lit;
        dark_for = peak_volts > holding_fraction * strike_volts ? 0 : dark_for + seconds;
        lit = condition != open && (peak_volts >= strike_volts || (lit && dark_for < afterglow));
        peak_volts = 0;
        return lit != was_lit;
    }
};
