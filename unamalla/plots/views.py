"""The names of the pictures."""

MAPS = ("convexity", "smoothness", "skew", "size-ratio")
VIEWS = ("summary", "grid", "blocks", *MAPS, "depth", "fit", "histograms", "history")
