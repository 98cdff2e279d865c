"""The RTL and a circuit model, compiled into one loop."""
