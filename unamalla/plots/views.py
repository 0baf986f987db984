"""The names of the pictures."""

MAPS = ("convexity", "smoothness", "skew", "size-ratio")
VIEWS = ("summary", "grid", "blocks", *MAPS, "fit", "histograms", "history")
