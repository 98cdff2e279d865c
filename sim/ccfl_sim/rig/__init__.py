"""A part under power: its surroundings, and what is measured of it."""
