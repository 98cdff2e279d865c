"""The schematic and parts list of docs/front-end.md, made from the netlist."""
