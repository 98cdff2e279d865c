"""Each part with its inverter and lamp, on the pins. No timer is scaled.

A test that takes `lab` runs on every part, or with `@parts_with`, on those that declare one of
the features named. `make mutate` runs the same tests on its mutants.
"""
