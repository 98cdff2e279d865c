"""From a brightness input to the DPWM signal."""
