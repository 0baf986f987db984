"""The options that say in what form a grid is written."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

from unamalla.errors import InputError
from unamalla.limits import MAX_ORDER
from unamalla.options.checks import expected, flag
from unamalla.options.kinds import Choice, Extrusion, Flag, Number, Revolution, Text
from unamalla.options.record import GENERATE, WRITE, Group, OptionTable, option

SWEEPS = ("extrude", "revolve", "wedge")
# Abaqus's names: a family, the number of nodes, and letters for the formulation.
_ELEMENT = re.compile(
    r"(?P<plane>CPS|CPE|CPEG|CAX|CGAX|DC2D|DCAX|AC2D|ACAX)(?P<four>4)?(?(four)|8)[A-Z]{0,3}"
    r"|(?P<solid>C3D|DC3D|AC3D)(?P<eight>8)?(?(eight)|20)[A-Z]{0,3}"
)

_form = partial(option, Group.FORM, functions=WRITE, default=False)
_cells = partial(option, Group.CELLS, functions=WRITE)

order_option = partial(
    option,
    Group.CELLS,
    Number("N", 1, MAX_ORDER, whole=True),
    "Order",
    f"Curved cells on the true curves, of an order from 2 to {MAX_ORDER}; 1 is straight.",
    functions=GENERATE | WRITE | {"refine", "morph"},
)


class ElementType(Text):
    def checked(self, name: str, argument: Any) -> str:
        if not (isinstance(argument, str) and _ELEMENT.fullmatch(argument.strip().upper())):
            form = "a quadrilateral or a brick, like CPS4, CPS8R, CPE8, CAX8, C3D8 or C3D20"
            raise expected(name, form, argument)
        return argument.strip().upper()


@dataclass(frozen=True)
class Form(OptionTable):
    """The keywords of `write_grid`."""

    binary: bool | None = _form(
        Flag(opposite="ascii"), "Binary", "The encoding, for formats that have both.", default=None
    )
    record_markers: bool = _form(
        Flag(), "Record markers", "Plot3D in Fortran's sequential records."
    )
    two_planes: bool = _form(Flag(), "Two planes", "Plot3D or CGNS that is one cell thick.")
    neutral_map: bool = _form(
        Flag(), "Neutral map", "Plot3D in two planes, with its boundaries in NAME.nmf."
    )
    cfl3d: bool = _form(
        Flag(), "For CFL3D", "Plot3D in Fortran's records, with i across two planes and z up."
    )
    croco: bool = _form(Flag(), "For CROCO", "ROMS's file with `spherical` as a letter, T or F.")
    extrude: tuple[int, float] | tuple[int, float, float] | None = _cells(
        Extrusion("LAYERS:DEPTH[:GROWTH]"),
        "Extrude",
        "Hexahedra along z, from the boundary back to front; each layer GROWTH times the last.",
    )
    wedge: float | None = _cells(
        Number("DEGREES", 0.001, 45), "Wedge", "An axisymmetric sector, one cell thick."
    )
    scale: float | None = _cells(
        Number("FACTOR", 1e-12, 1e12),
        "Scale on export",
        "Multiply the written coordinates: 0.001 takes millimetres to metres.",
    )
    revolve: tuple[int, float] | None = _cells(
        Revolution("LAYERS:DEGREES"), "Revolve", "A solid of revolution; 360 degrees close it."
    )
    axis: str | None = _cells(
        Choice("x|y", "axis", ("x", "y")), "Its axis", "That of --revolve or --wedge. Default: x."
    )
    order: int | None = order_option()
    element: str | None = _cells(
        ElementType("TYPE"),
        "Element",
        "For .inp, like CPS4, CPS8, CPE8, CAX8 or C3D20. It sets the order.",
    )
    msh_version: str | None = _form(
        Choice("2.2|4.1", "version of .msh", ("2.2", "4.1")),
        "Gmsh's version",
        "For .msh. Default: 2.2, which Nek5000 and MFEM need.",
        default=None,
    )

    def __post_init__(self) -> None:
        if isinstance(self.msh_version, float):
            vars(self)["msh_version"] = str(self.msh_version)
        super().__post_init__()
        for group in (SWEEPS, ("cfl3d", "neutral_map")):
            if len(given := [name for name in group if name in self.variants]) > 1:
                raise InputError(f"give {flag(given[0])} or {flag(given[1])}, not both")
        if self.record_markers and self.binary is False:
            raise InputError("--record-markers is for binary files, and cannot go with --ascii")
        if self.axis and not (self.revolve or self.wedge):
            raise InputError("--axis needs --revolve or --wedge")
        if self.element:
            self._take_order_of(self.element)

    @property
    def variants(self) -> list[str]:
        """The options that are given, of those that only some formats have."""
        common = "binary", "scale", "order"
        return [name for name, value in vars(self).items() if value and name not in common]

    @property
    def is_solid(self) -> bool:
        return any(name in self.variants for name in SWEEPS)

    def _take_order_of(self, element: str) -> None:
        parts = _ELEMENT.fullmatch(element)
        assert parts
        order = 1 if parts["four"] or parts["eight"] else 2
        if self.order not in (None, order):
            raise InputError(f"--element {element} has the order {order}, not --order {self.order}")
        if parts["solid"] and not self.is_solid:
            raise InputError(f"--element {element} is a brick; it needs --extrude or --revolve")
        if parts["plane"] and self.is_solid:
            raise InputError(f"--element {element} is plane; a solid needs one like C3D8 or C3D20")
        vars(self)["order"] = order
