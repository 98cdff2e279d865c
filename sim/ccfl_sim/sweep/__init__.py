"""Play a scenario many times, over listed values and tolerances."""
