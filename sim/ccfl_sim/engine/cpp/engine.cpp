// One core and one circuit, stepped together on every clock cycle. engine.py is the other side.
#include "core.h"  // Generated: the RTL, and `Core`, which packs its pins into a word.
#include "front_end.h"
#include "meter.h"
#include CIRCUIT

namespace {

struct SquareWave {
    Pins pin = 0;
    double period = 0, high = 0, rise = 0;  // In cycles.
    bool level = false;

    uint64_t next_edge() const { return ceil(level ? rise + high : rise); }
    void advance(uint64_t cycle) {
        for (; next_edge() <= cycle; level = !level)
            if (level) rise += period;
    }
};

// The pins at the clock edge numbered `cycle`: inputs as it sampled them, outputs as it left them.
struct Sample {
    uint64_t cycle;
    Pins pins;
    float lamp_amps, secondary_volts, primary_amps, supply_volts;
};

struct Engine {
    // Slow things (the lamp's gas, the DAC's filter) are brought up to date this often.
    static constexpr uint64_t slow_cycles = 64;
    static constexpr size_t log_limit = 1 << 16;
    static constexpr size_t meter_count = 2;

    static void *operator new(size_t size) noexcept { return malloc(size); }
    static void operator delete(void *memory) { free(memory); }

    Core core;
    Circuit circuit;
    Converter converter;
    Modulator<pin::batt_sd, pin::batt_fb> batt;
    Modulator<pin::mindac_sd, pin::mindac_fb> mindac;
    double supply_volts = 0, mindac_volts = 0, slow_seconds = 0;

    uint64_t cycle = 0;
    Pins pins = 0, sensed = 0, converted = 0;
    Pins forced = 0, levels = 0;  // Inputs that the circuit does not drive, and their levels.
    Pins open_drain = 0;          // SDA, if the core's pull reaches it.
    SquareWave waves[64];         // Room for one on every pin.
    size_t wave_count = 0;

    OnTime on_time;
    Meter meters[meter_count];
    Pins logged = 0;
    bool log_every_cycle = false;
    size_t log_size = 0;
    Sample log[log_limit];

    void configure(const Values &values) {
        supply_volts = values["vbatt"];
        mindac_volts = values["mindac"];
        slow_seconds = slow_cycles / values["clock"];
        open_drain = when(values["open_drain"] != 0, pin::sda_i);
        circuit.configure(values);
        converter.configure(values, slow_seconds);
        on_time.configure(values);
        batt.configure(values["batt_sd"]);
        mindac.configure(values["mindac_sd"]);
    }

    // Runs to `end`, or until a pin in `until` changes or the log is full.
    void run(uint64_t end, Pins until) {
        Pins changed = 0;
        while (cycle < end && !(changed & until) && log_size < log_limit) {
            uint64_t stop = min(end, (cycle / slow_cycles + 1) * slow_cycles);
            for (size_t index = 0; index < wave_count; index++) {
                SquareWave &wave = waves[index];
                wave.advance(cycle);
                levels = (levels & ~wave.pin) | when(wave.level, wave.pin);
                stop = min(stop, wave.next_edge());
            }
            changed = burst(log_every_cycle ? cycle + 1 : stop, Meter::watched | logged | until);
            if (cycle % slow_cycles == 0) {
                circuit.update(slow_seconds);
                if (Circuit::bench_converters) converted = converter.step(pins);
                batt.saturate();
                mindac.saturate();
            }
        }
    }

  private:
    // The hot loop. It ends early when a pin in `watched` changes, and returns the pins that did.
    __attribute__((flatten)) Pins burst(uint64_t stop, Pins watched) {
        const uint64_t start = cycle;
        const Pins from_circuit = ~forced, steady = (levels & forced) | (converted & ~forced);
        uint64_t at = start;
        Pins now = pins, before, next = sensed;
        Probe probe;
        Sums sums;
        do {
            before = now;
            Pins inputs = ((next & from_circuit) | steady) & ~when(now & pin::sda_oe, open_drain);
            now = inputs | core.tick(inputs);
            next = circuit.step(now, probe);
            if (Circuit::bench_converters)
                next |= batt.step(supply_volts, now) | mindac.step(mindac_volts, now);
            sums.add(probe, now);
        } while (++at < stop && !((now ^ before) & watched));
        cycle = at;
        pins = now;
        sensed = next;

        const Pins changed = now ^ before, risen = changed & now;
        for (Meter &meter : meters) {
            meter.add(on_time, start, at, sums);
            if (risen & Meter::watched) meter.rise(on_time, at, risen);
            if (changed & before & Meter::pulse_pin) meter.pulse_ended(on_time, at, now);
        }
        if (changed & pin::dpwm) on_time.edge(at, now & pin::dpwm);
        if (risen & Meter::switch_pin) on_time.switched = at;
        if (risen & Meter::pulse_pin) on_time.pulsed = at;
        if ((changed & logged) || log_every_cycle)
            log[log_size++] = {at, now, float(probe.lamp_amps), float(probe.secondary_volts),
                               float(probe.primary_amps), float(supply_volts)};
        return changed;
    }
};

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void *ccfl_new() { return new Engine; }
void ccfl_free(Engine *engine) { delete engine; }

void ccfl_configure(Engine *engine, size_t count, const char *const *names, const double *numbers) {
    engine->configure({count, names, numbers});
}

// Holds the pins in `mask` at `levels`, or with `force` false gives them back to the circuit.
void ccfl_drive(Engine *engine, Pins mask, Pins levels, bool force) {
    size_t kept = 0;
    for (size_t index = 0; index < engine->wave_count; index++)
        if (!(engine->waves[index].pin & mask)) engine->waves[kept++] = engine->waves[index];
    engine->wave_count = kept;
    engine->forced = force ? engine->forced | mask : engine->forced & ~mask;
    engine->levels = (engine->levels & ~mask) | (levels & mask);
}

void ccfl_square_wave(Engine *engine, Pins pin, double period, double high) {
    ccfl_drive(engine, pin, 0, true);
    engine->waves[engine->wave_count++] = {pin, period, high, double(engine->cycle)};
}

uint64_t ccfl_run(Engine *engine, uint64_t end, Pins until) {
    engine->run(end, until);
    return engine->cycle;
}
Pins ccfl_pins(Engine *engine) { return engine->pins; }

void ccfl_take_reading(Engine *engine, size_t meter, Reading *reading) {
    *reading = engine->meters[meter].reading;
    engine->meters[meter] = {};
}

void ccfl_log(Engine *engine, Pins mask, bool every_cycle) {
    engine->logged = mask;
    engine->log_every_cycle = every_cycle;
}
size_t ccfl_log_size(Engine *engine) { return engine->log_size; }
void ccfl_take_log(Engine *engine, Sample *samples) {
    memcpy(samples, engine->log, engine->log_size * sizeof(Sample));
    engine->log_size = 0;
}

}  // extern "C"
#pragma GCC visibility pop
