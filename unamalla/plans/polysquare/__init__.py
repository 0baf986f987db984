"""A lattice polygon that follows the arms of a region and goes round its islands."""
