"""Contours and grids: immutable, validated once."""

from unamalla.geometry.blocks import Blocks, Join
from unamalla.geometry.contour import Contour
from unamalla.geometry.grid import Grid
from unamalla.geometry.rings import Array

__all__ = ["Array", "Blocks", "Contour", "Grid", "Join"]
