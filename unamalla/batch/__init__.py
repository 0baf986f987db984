"""Many grids at once: `plan` makes jobs, `local` or `cluster` runs them, a `Folder` keeps them."""
