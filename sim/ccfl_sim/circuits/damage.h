// Components that have failed. Every figure here is ours; docs/faults.md says what each stands for.
#pragma once

#include "basics.h"

// Each enum is in the order of its setting's choices.
enum class Switch { ok, shorted, open };
enum class Sense { ok, shorted, open };
enum class Divider { ok, open, open_bottom };
enum class Winding { ok, shorted_turns, open };

template <class Condition> Condition condition_of(const Values &values, const char *name) {
    return Condition(int(values[name]));
}

// With its lower resistor or capacitor gone, a node sees this many times its signal, until a clamp
// stops it.
constexpr double unloaded_gain = 100;

// A twentieth of a 600 Ω secondary, shorted, loads the whole as 12 kΩ would.
constexpr double shorted_turns_siemens = 1 / 12e3;

// So large that an open winding carries nothing, and a floating bridge still has a voltage.
constexpr double open_henries = 1e6;

// Of a switch that must stop an inductor's current, with no diode to take it.
constexpr double avalanche_volts = 60;

inline double sense_gain(Sense sense) {
    return sense == Sense::ok ? 1 : sense == Sense::open ? unloaded_gain : 0;
}

// Volts across a divider for each volt at its tap.
inline double divider_ratio(const Values &values, double healthy) {
    const Divider divider = condition_of<Divider>(values, "divider");
    return divider == Divider::ok ? healthy : divider == Divider::open ? 1e30 : healthy / unloaded_gain;
}
