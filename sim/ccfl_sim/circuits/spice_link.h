// What the engine and the ngspice solver send each other on every clock cycle.
#pragma once

#include <stdint.h>
#include <unistd.h>

// The pins as a clock edge left them, and the surroundings until the next edge.
struct Request {
    // In the order of SOURCES in spice/deck.py. Volts, then siemens for each lamp.
    enum Source { batt, adc_input, crf, mindac, gas, fault, sense_short, per_lamp = 3, count = 10 };
    uint64_t pins = 0;
    double sources[count] = {};
};

// The circuit at that next edge.
struct Reply {
    // In the order of PROBES in spice/deck.py, and then the secondary.
    enum Probe { primary_amps, hot, cold, per_lamp = 2, secondary = 5, count };
    uint64_t pins = 0;
    double probes[count] = {};
};

// Each is false if the other end has gone, or a signal came.
template <class T> bool send_whole(int socket, const T &message) {
    return write(socket, &message, sizeof message) == sizeof message;
}
template <class T> bool receive_whole(int socket, T &message) {
    return read(socket, &message, sizeof message) == sizeof message;
}
