"""Show a value as a picture in Jupyter."""

from importlib import import_module


class Pictured:
    def _repr_png_(self) -> bytes:
        # Found by name when a notebook asks: nothing below `plots` depends on it, or waits for it.
        return import_module("unamalla.plots").png(self)
