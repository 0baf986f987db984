"""Convex, smooth, structured grids on irregular plane regions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from unamalla import released

__version__ = "0.2.0"
released.install()

# Loaded on first use, so that `unamalla --help` does not wait for numba.
_HOMES = {
    "Blocks": "mesh",
    "Contour": "domain",
    "Grid": "mesh",
    "InputError": "errors",
    "Interrupted": "meshing.result",
    "Quality": "mesh.quality",
    "Result": "meshing.result",
    "Step": "optimization.step",
    "Wall": "options",
    "choose_sides": "meshing.generate",
    "density_around": "sizing.density",
    "density_from_samples": "sizing.density",
    "generate": "meshing.generate",
    "measure": "mesh.quality",
    "morph": "meshing.morph",
    "optimize": "meshing.generate",
    "read_contour": "formats",
    "read_grid": "formats",
    "refine": "meshing.refine",
    "with_boundaries": "mesh.naming",
    "with_depth": "bathymetry",
    "write_contour": "formats",
    "write_grid": "formats",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from unamalla.bathymetry import with_depth as with_depth
    from unamalla.domain import Contour as Contour
    from unamalla.errors import InputError as InputError
    from unamalla.formats import read_contour as read_contour
    from unamalla.formats import read_grid as read_grid
    from unamalla.formats import write_contour as write_contour
    from unamalla.formats import write_grid as write_grid
    from unamalla.mesh import Blocks as Blocks
    from unamalla.mesh import Grid as Grid
    from unamalla.mesh.naming import with_boundaries as with_boundaries
    from unamalla.mesh.quality import Quality as Quality
    from unamalla.mesh.quality import measure as measure
    from unamalla.meshing.generate import choose_sides as choose_sides
    from unamalla.meshing.generate import generate as generate
    from unamalla.meshing.generate import optimize as optimize
    from unamalla.meshing.morph import morph as morph
    from unamalla.meshing.refine import refine as refine
    from unamalla.meshing.result import Interrupted as Interrupted
    from unamalla.meshing.result import Result as Result
    from unamalla.optimization.step import Step as Step
    from unamalla.options import Wall as Wall
    from unamalla.sizing.density import density_around as density_around
    from unamalla.sizing.density import density_from_samples as density_from_samples


def __getattr__(name: str) -> Any:
    if name in released.MOVED:
        return import_module(f"unamalla.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'unamalla' has no attribute {name!r}")
    return getattr(import_module(f"unamalla.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
