"""For each layout, a lattice and a first placement of its nodes."""
