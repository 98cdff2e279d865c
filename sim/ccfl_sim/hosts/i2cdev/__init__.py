"""A simulated chip on /dev/i2c-N, for unmodified Linux programs."""
