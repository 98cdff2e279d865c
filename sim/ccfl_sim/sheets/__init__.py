"""Each datasheet as data, for the checks, the proofs and the tests. The RTL never reads it.

A sheet has:

    parts     the parts that it covers, the fullest first
    include   files in shared/, whose rows and facts hold for it too. One may have `needs`
    extends   another part's sheet, from which it has all that it does not give itself
    rows      what `ccfl check` measures
    analog    the names of the rows that fall to the front end
    facts     figures that no row states, in SI units:
                dpwm_steps, dpwm_floor  steps in a period, and the fewest that are on
                reference, half_wave    the average at the current-sense pin at full current
                limit_peak              the peak at the voltage-sense pin, at the limit
                lockout                 undervoltage "keeps", "clears" or "sets" the fault latch
              and where the part has such a thing:
                address, data_valid, scl_fall, shortest_start, chatter  on the bus
                bus_levels              the highest low and the lowest high of SCL and SDA
                adjustable_limit        true if ILIM sets the primary's current limit
                battery                 the supply range that the part is rated for
                tank_range              f_MIN and f_MAX in the worked example of the resonant tank
                lamp_out_periods, buck_short_periods, lock_range, slowest_sync
                csav_glitch, ifb_glitch  the longest pulse that lamp-out detection ignores
    circuit   the typical circuit: its `supply` and `switching` ranges, its RMS `lamp_amps`, and
              its `components`. A value that the datasheet does not give is written
              `{ ours = value, why = "..." }`. `two_lamps` has those that differ with a second lamp

A row has a `name` and a `probe`, and may have:

    key            by which proofs and tests ask for its figure. One that is missing is named
    when           its conditions, for the reader
    min, typ, max  the limits, in `unit`. With only `typ`, the core must be within 5 % of it
    args           for the probe, which measures it; a row with no limits is a behaviour
    values         parameters that the row fixes; it is then measured in the typical circuit
    scales         for a parameter: the value the limits are given at, and the power they go by
    demand         true if `min` binds the host, so that the core must need no more than that
    needs          features, such as "SMBUS": a part that does not declare them all lacks the row
    deviation      if the core does not meet it: `why`, and the `min`, `typ`, `max` and `scales`
                   that it is held to instead
"""

from .sheet import Figure, Row, Sheet, main_parts, sheet_of

__all__ = ["Figure", "Row", "Sheet", "main_parts", "sheet_of"]
