// Runs a deck in libngspice, one clock cycle for each request. ngspice is not written to survive a
// bad netlist, or to run twice, so it has a process of its own. solver.py is the other side.
//
//     solver LIBRARY SOCKET PERIOD THRESHOLD [pins:MASK:NODE | probe:INDEX:VECTOR]... < DECK
//
// What ngspice prints goes to standard output, with lines of our own that begin "ccfl ".
#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spice_link.h"

namespace {

// libngspice's vecvalues and vecvaluesall. Its header is in a package that users need not have.
struct Value {
    const char *name;
    double real, imaginary;
    bool is_time, is_complex;
};
struct TimePoint {
    int count, index;
    Value **values;
};

// A vector that goes into the reply: a node that drives `pins`, or else a probe.
struct Tap {
    const char *name;
    uint64_t pins;
    int probe, vector;
};

constexpr long most_tries_in_a_cycle = 20000;

int socket_to_engine;
double period, threshold;
Tap taps[64 + Reply::count];
int tap_count = 0, time_vector = -1;
long tries_in_cycle = 0;
uint64_t cycle = 0;
Request before, now;

[[noreturn]] void give_up(const char *cause, const char *detail = "") {
    printf("ccfl %s %g %s\n", cause, cycle * period, detail);
    exit(1);
}

void await_request() {
    before = now;
    if (!receive_whole(socket_to_engine, now)) exit(0);
}

// An output takes the first half of a cycle to change. A step would need many short time steps.
int on_source(double *value, double time, char *name, int, void *) {
    const double share = fmin(fmax(2 * (time / period - cycle), 0), 1);
    const char *number = strrchr(name, '_');
    const unsigned index = number ? atoi(number + 1) : ~0u;
    const bool is_pin = !strncmp(name, "iccfl_pin_", 10) && index < 64;
    if (!is_pin && index >= Request::count) give_up("external", name);
    // The supply is asked for once in each of Newton's iterations.
    if (!is_pin && index == Request::batt && ++tries_in_cycle > most_tries_in_a_cycle)
        give_up("stalled");
    const double from = is_pin ? before.pins >> index & 1 : before.sources[index];
    const double to = is_pin ? now.pins >> index & 1 : now.sources[index];
    *value = from + (to - from) * share;
    return 0;
}

// Puts a time point on every half cycle, by equal steps.
int on_next_step(double time, double *step, double, int, int, int location, void *) {
    if (location != 0) return 0;
    const double half = period / 2, left = (floor(time / half + 1e-4) + 1) * half - time;
    *step = left / fmax(ceil(left / *step - 0.05), 1);
    return 0;
}

void find_vectors(const TimePoint &point) {
    for (int vector = 0; vector < point.count; vector++) {
        if (point.values[vector]->is_time) time_vector = vector;
        for (int n = 0; n < tap_count; n++)
            if (!strcmp(taps[n].name, point.values[vector]->name)) taps[n].vector = vector;
    }
    for (int n = 0; n < tap_count; n++)
        if (taps[n].vector < 0) give_up("missing", taps[n].name);
}

int on_time_point(TimePoint *point, int, int, void *) {
    if (time_vector < 0) find_vectors(*point);
    if (point->values[time_vector]->real / period < cycle + 1 - 5e-5) return 0;
    Reply reply;
    for (int n = 0; n < tap_count; n++) {
        const double value = point->values[taps[n].vector]->real;
        if (!isfinite(value)) give_up("infinite", taps[n].name);
        if (!taps[n].pins) reply.probes[taps[n].probe] = value;
        else if (value > threshold) reply.pins |= taps[n].pins;
    }
    if (!send_whole(socket_to_engine, reply)) exit(0);
    cycle++;
    tries_in_cycle = 0;
    await_request();
    return 0;
}

int on_text(char *text, int, void *) {
    if (!strstr(text, "Reference value")) puts(text);  // That is its own progress report.
    return 0;
}
int on_quit(int, bool, bool, int, void *) { give_up("ended"); }
int on_vector_list(void *, int, void *) { return 0; }  // Without it, no time points are sent.

char **read_lines(FILE *file) {
    char **lines = nullptr;
    for (size_t count = 0, room = 0;; count++) {
        if (count == room) lines = (char **)realloc(lines, (room = 2 * room + 64) * sizeof *lines);
        size_t size = 0;
        lines[count] = nullptr;
        if (getline(&lines[count], &size, file) < 0) return lines[count] = nullptr, lines;
        lines[count][strcspn(lines[count], "\n")] = 0;
    }
}

template <class... Arguments> int call(void *library, const char *name, Arguments... arguments) {
    void *function = dlsym(library, name);
    if (!function) give_up("library", dlerror());
    return ((int (*)(Arguments...))function)(arguments...);
}

}  // namespace

int main(int count, char **arguments) {
    setvbuf(stdout, nullptr, _IOLBF, 0);
    socket_to_engine = atoi(arguments[2]);
    period = atof(arguments[3]);
    threshold = atof(arguments[4]);
    for (int n = 5; n < count; n++) {
        char *name;
        const uint64_t number = strtoull(strchr(arguments[n], ':') + 1, &name, 10);
        const bool drives_pins = !strncmp(arguments[n], "pins:", 5);
        taps[tap_count++] = {name + 1, drives_pins ? number : 0, int(number), -1};
    }

    void *library = dlopen(arguments[1], RTLD_NOW), *none = nullptr;
    if (!library) give_up("library", dlerror());
    call(library, "ngSpice_Init", on_text, none, on_quit, on_time_point, on_vector_list, none, none);
    call(library, "ngSpice_Init_Sync", on_source, on_source, on_next_step, none, none);
    puts("ccfl reading");
    call(library, "ngSpice_Circ", read_lines(stdin));
    await_request();
    before = now;
    // Its last resort for the operating point, a transient run, never ends on a floating node.
    call(library, "ngSpice_Command", strdup("optran 1 1 1 0 0 0"));
    call(library, "ngSpice_Command", strdup("run"));
    give_up("ended");
}
