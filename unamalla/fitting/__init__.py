"""Move a lattice's nodes until its cells meet their bounds and its edge lies on the shore."""
