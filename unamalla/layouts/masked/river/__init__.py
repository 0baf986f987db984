"""A river in one index space: `channels` finds its banks, `rows` and `land` place the nodes."""
