"""ngspice as the circuit: a netlist in closed loop with the RTL, joined by node names."""
