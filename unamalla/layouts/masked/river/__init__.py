"""A river in one index space: `finding` tells if the region is one, and `plan` places its nodes."""
