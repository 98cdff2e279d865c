"""Plant faults in the netlist and in the source, and see what catches them."""
