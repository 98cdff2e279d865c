"""Play a logic analyser's recording into the RTL, and say what it shows."""
