// The state of a core, and when each of its tasks must run. plan.py says what the tasks are.
#pragma once

#include <stddef.h>

extern "C" void *malloc(size_t);
extern "C" void free(void *);

#define RARELY(condition) __builtin_expect(!!(condition), 0)
// Not worth the compiler's time.
#ifdef __clang__
#define SELDOM_RUN __attribute__((optnone, noinline))
#else
#define SELDOM_RUN __attribute__((optimize("O0"), noinline))
#pragma GCC optimize("no-tree-dominator-opts")
#endif

// What the tasks see of a counter is its `view`. That is the same all along a plateau of values.
struct Counter {
    using View = uint64_t (*)(Word);

    Word *value = nullptr, mask = 0;
    Word low = 0, span = 0;  // The plateau that it is on.
    Word step = 0;           // While it coasts: `value` is as it was before the edge `since`.
    uint64_t since = 0;

    // Finds the plateaus. `view` reads no bit below `lowest`.
    __attribute__((noinline)) void survey(Word *place, int lowest, int width, View of) {
        value = place, view = of, mask = (Word(1) << width) - 1, grain = Word(1) << lowest;
        if (width - lowest > longest_survey) return;
        for (uint64_t at = 0; at <= mask; at += grain) {
            const uint64_t here = view(at);
            if (count && here == views[count - 1]) continue;
            if (count == most_plateaus) return void(count = 0);
            starts[count] = at, views[count++] = here;
        }
        starts[count] = mask + 1;
    }

    bool leaves(Word next) const { return Word(next - low) > span; }

    // Moves to the plateau of `next`, and returns the bits of the view that this changes.
    __attribute__((noinline)) uint64_t arrive(Word next) {
        const uint64_t before = seen;
        if (count) {
            int index = 0;
            while (starts[index + 1] <= next) index++;
            low = starts[index], span = starts[index + 1] - 1 - low, seen = views[index];
        } else {  // There are too many to list.
            low = next & -grain, span = grain - 1, seen = view(next);
        }
        return seen ^ before;
    }

  private:
    static constexpr int longest_survey = 16, most_plateaus = 16;
    uint64_t seen = 0, views[most_plateaus] = {};
    Word grain = 1, starts[most_plateaus + 1] = {};
    int count = 0;
    View view = nullptr;
};

// Those that sense a net, one bit for each.
struct Readers {
    uint64_t tasks, wires;
};

template <int Registers, int Counters, int Held, int Wires> struct Scheduler {
    static constexpr uint64_t reset_pin = 1, outputs_bit = uint64_t(1) << 63;

    static void *operator new(size_t size) noexcept { return malloc(size); }
    static void operator delete(void *memory) { free(memory); }

    uint64_t pins[3] = {};  // The inputs, and the two stages of their synchronisers.
    uint64_t cycle = 0;
    uint64_t wake = 0;  // The tasks that must run at the next edge.
    uint64_t live = 0;  // The tasks whose hot flip-flop can move.
    uint64_t stale = 0;  // The wires that must be worked out again before that.
    Word held[Held] = {}, wires[Wires] = {}, q[Registers] = {};
    Counter counters[Counters];

    void start_afresh() {
        wake = ~uint64_t(0), stale = ~uint64_t(0) >> (64 - Wires);
        for (Counter &counter : counters) {
            counter.step = 0;
            if (counter.value) counter.arrive(*counter.value);
        }
    }

    void wake_if(uint64_t changed, Readers readers) {
        if (changed) wake |= readers.tasks, stale |= readers.wires;
    }
    void wake_each(uint64_t changed, const Readers *readers) {
        for (; changed; changed &= changed - 1) wake_if(1, readers[__builtin_ctzll(changed)]);
    }
    void set_wire(Word &wire, Word level, Readers readers) {
        wake_if(wire != level, readers);
        wire = level;
    }
    void set_live(uint64_t task, bool can_move) { live = can_move ? live | task : live & ~task; }
    bool has_work() const { return wake | stale | alarms[cycle % alarm_count]; }

    // Every task reads the state from before the edge, so their writes wait until all have run.
    uint64_t begin_tasks() {
        const uint64_t due = (wake | alarms[cycle % alarm_count]) & ~outputs_bit;
        wake &= outputs_bit, alarms[cycle % alarm_count] = 0;
        return due;
    }
    void later(unsigned index, Word value) { *pending++ = {index, value}; }
    void end_tasks() {
        while (pending != writes) pending--, q[pending->index] = pending->value;
    }

    void catch_up(Counter &counter) {
        if (!counter.step) return;
        *counter.value = (*counter.value + counter.step * Word(cycle - counter.since)) & counter.mask;
    }

    // If this edge `adds` to the counter, so will each one until its task wakes. Sets an alarm for
    // the edge that takes it off its plateau.
    void coast(Counter &counter, Word next, bool adds, uint64_t task) {
        counter.step = adds ? (next - *counter.value) & counter.mask : 0;
        if (counter.step) set_alarm(counter, next, task);
    }

  private:
    static constexpr uint64_t alarm_count = 1024;
    struct Write {
        unsigned index;
        Word value;
    };
    Write writes[Registers], *pending = writes;
    uint64_t alarms[alarm_count] = {};

    __attribute__((noinline)) void set_alarm(Counter &counter, Word next, uint64_t task) {
        const bool rising = counter.step <= counter.mask / 2;
        const Word room = rising ? counter.low + counter.span - next : next - counter.low;
        const Word stride = rising ? counter.step : counter.mask + 1 - counter.step;
        counter.since = cycle + 1;
        const uint64_t leaving = counter.since + (stride == 1 ? room : room / stride);
        const uint64_t horizon = (cycle | (alarm_count - 1)) + 1;
        alarms[(leaving < horizon ? leaving : horizon) % alarm_count] |= task;
    }
};
