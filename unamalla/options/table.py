"""The table of options. Each field below is one option's record.

The command line, Python's signatures and docstrings, `batch`, the editor's panel and its project
file are all built from these records, and `tests/test_options.py` fails if one of them lacks any.

To add an option, write its field in `Request`, and read `request.NAME` where it takes effect:

    mirror: bool = option(Group.OUTLINE, Flag(), "Mirror", "Reflect it.", default=False)
    origin: tuple[float, ...] | None = option(Group.OUTLINE, Numbers("X,Y"), "Origin", "A point.")
    guides: Sequence[Source] = option(
        Group.OUTLINE, Repeated(File("FILE")), "Guides", "A curve.", default=(), name="guide"
    )

`kinds` has the kinds of value, and `record.Option` the other parts of a record. An option is
`generate`'s alone unless it says `functions=BOTH`. A rule between two options goes in
`Request.__post_init__`. An option of `write_grid` is in `form`, and a bound is in `bounds`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from os import PathLike
from typing import Any

from unamalla.errors import InputError
from unamalla.options.bounds import PRESETS, Bounds
from unamalla.options.checks import check_number, flag
from unamalla.options.control import Control
from unamalla.options.form import Form, order_option
from unamalla.options.kinds import (
    Choice,
    Choices,
    CornerList,
    File,
    FileOrFormula,
    Flag,
    Labelled,
    Layers,
    Named,
    Number,
    Numbers,
    Pairs,
    Polyline,
    Repeated,
    Share,
    Size,
    Sources,
    Text,
    Wall,
)
from unamalla.options.layouts import AUTO, DEFAULT_LAYOUT, LAYOUTS, candidates
from unamalla.options.record import BOTH, GENERATE, OF_SHAPE, OPTIMIZE, Group, OptionTable, option

# A functional is w·first + (1 − w)·second, or one term alone.
FUNCTIONALS = {
    "smoothness-area": ("k-smoothness", "t-area"),
    "karea-length": ("k-area", "length"),
    "area-length": ("t-area", "length"),
    "area-orthogonality": ("area-orthogonality",),
    "t-area": ("t-area",),
    "length": ("length",),
    "k-area": ("k-area",),
    "k-smoothness": ("k-smoothness",),
    "area": ("area",),
}
METHODS = (
    "auto",
    "pointwise",
    "lbfgs",
    "lbfgs-trust",
    "truncated-newton",
    "truncated-newton-trust",
    "fletcher-reeves",
    "polak-ribiere",
    "beale",
    "shanno",
    "partitioned",
)
MODES = ("auto", "keep", "even")
# For ROMS, unless the user chooses others.
ROMS_MIN_DEPTH, ROMS_RX0 = 1.0, 0.2
MISMATCH_WARNING = 0.02
# A grid that misses more than this is a grid of some other region.
MOST_MISMATCH = 0.25

# Cells wanted per unit area, up to a factor, for arrays x and y.
Density = Callable[[Any, Any], Any]
# A file, or an object that stands for its content.
Source = str | PathLike[str] | Any

_solver = partial(option, Group.SOLVER, functions=BOTH)
_depth = partial(option, Group.DEPTHS, functions=BOTH)
_sea = partial(option, Group.SEA)
_zones = partial(option, Group.ZONES, default=(), functions=OF_SHAPE)

DEFAULT_TURN = 15


@dataclass(frozen=True)
class SolverOptions(OptionTable):
    """What to minimise, and how. `density` is all that the request says of it, as one function."""

    functional: str = _solver(
        Choice("NAME", "functional", FUNCTIONALS),
        "Functional",
        "What to minimise: {choices}.",
        default="smoothness-area",
    )
    weight: float = _solver(
        Number("W", 0, 1),
        "Weight w",
        "The share of the functional's first term, from 0 to 1.",
        default=0.5,
        aliases=("-w",),
    )
    guard: float = _solver(
        Number("C", 0, 1e6),
        "Guard",
        "Keeps cells from collapsing; 0 is the thesis's bare functional.",
        default=0.2,
    )
    method: str = _solver(
        Choice("NAME", "method", METHODS),
        "Method",
        "One of {choices}. All but auto follow the thesis's homotopy.",
        default="auto",
    )
    presmooth: bool = _solver(
        Flag(), "Pre-smooth", "First smooth by the length functional.", default=False
    )
    componentwise: bool = _solver(
        Flag(), "Component-wise", "With the pointwise method, move x and y in turn.", default=False
    )
    orthogonality: float = _solver(
        Number("WEIGHT", 0, 1e6), "Orthogonality", "Favour right angles everywhere.", default=0.0
    )
    boundary_orthogonality: float = _solver(
        Number("WEIGHT", 0, 1e6),
        "At the boundary",
        "Favour right angles in the cells along the boundary.",
        default=0.0,
    )
    density: Density | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.componentwise and self.method != "pointwise":
            raise InputError("component-wise solving needs the pointwise method")

    @property
    def names_a_method(self) -> bool:
        """Whether the thesis's own route is asked for, from the transfinite grid on."""
        return self.method != "auto" or self.presmooth


@dataclass(frozen=True)
class Depths(OptionTable):
    """Where a grid's depths come from, and their limits."""

    depth: Source | Sequence[Source] = _depth(
        Sources(File("FILE")),
        "Bathymetry",
        "Soundings as x, y, value; a NetCDF, GeoTIFF or ASCII raster; or Delft3D's .dep."
        " A later file lies on top, where it has data.",
        doc="Soundings, as for `with_depth`. Without them, a grid's own depths follow its cells.",
        default=(),
    )
    depth_columns: str | Sequence[str | None] | None = _depth(
        Repeated(Text("[X,Y,]DEPTH")),
        "Its columns",
        "The table's columns, by name or by number from 1; or a raster's variable or band."
        " One for each --depth, with auto for a file's own; or one for all that have them.",
        default=(),
        needs="depth",
    )
    depth_crs: str | None = _depth(
        Text("CODE"), "Its system", "The reference system of the depths' file.", needs="depth"
    )
    depth_positive: str | None = _depth(
        Choice("down|up", "direction of positive values", ("down", "up")),
        "Positive",
        "Depths (down) or elevations (up). Default: from the data.",
        needs="depth",
    )
    min_depth: float | None = _depth(
        Number("D", -1e6, 1e6),
        "Least depth",
        f"Deepen shallower cells; below 0 for wetting and drying. For ROMS: {ROMS_MIN_DEPTH:g}.",
    )
    max_rx0: float | None = _depth(
        Number("R", 0.01, 0.99),
        "Slope factor rx0",
        f"Smooth the depths to this slope factor. For ROMS: {ROMS_RX0:g}.",
        aliases=("--rx0",),
    )

    def of_each(self) -> list[tuple[Source, str | None, bool]]:
        """Each source, its columns, and whether it must have them."""
        sources: Any = self.depth
        given = list(self.depth_columns or [None])
        if len(given) not in (1, len(sources)):
            raise InputError(
                f"give --depth-columns once, or once for each of the {len(sources)} files"
            )
        is_own = len(given) == len(sources)
        pairs = zip(sources, cycle(given))
        return [(source, None if own == "auto" else own, is_own) for source, own in pairs]

    def for_roms(self) -> "Depths":
        """With ROMS's limits where the user chose none."""
        least = ROMS_MIN_DEPTH if self.min_depth is None else self.min_depth
        return replace(self, min_depth=least, max_rx0=self.max_rx0 or ROMS_RX0)


@dataclass(frozen=True)
class Sea(OptionTable):
    """How to find the water in what the contour's file holds."""

    land: bool = _sea(
        Flag(), "Land", "The file's polygons are land; mesh the water.", default=False
    )
    box: tuple[float, ...] | None = _sea(
        Numbers("W,S,E,N"),
        "Box",
        "The model's domain, or a nested child's, in the file's coordinates."
        " Its edge in the water is open.",
        functions=GENERATE | {"refine"},
    )
    domain: Source | None = _sea(File("FILE"), "or domain", "The same, as a polygon.")
    rotate: float | None = _sea(
        Number("DEGREES", -360, 360),
        "Rotate",
        "Turn the box or the domain counter-clockwise about its middle, and a mask's lines too.",
    )
    water: tuple[float, ...] | None = _sea(
        Numbers("X,Y"), "Water at", "A point in the water that is wanted. Default: the largest."
    )
    coast_level: float | None = _sea(
        Number("Z", -2e4, 2e4), "Coast's level", "For a raster: the coast's elevation. Default: 0."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.box is not None and self.domain is not None:
            raise InputError("give --box or --domain, not both")

    @property
    def has_domain(self) -> bool:
        return self.box is not None or self.domain is not None

    def __bool__(self) -> bool:
        return self.land or any(part is not None for part in (self.box, self.domain, self.water))


@dataclass(frozen=True)
class Zoning(OptionTable):
    """What is inside the region: its materials, and the lines and points that cells must follow."""

    zones: bool = _zones(
        Flag(),
        "All faces",
        "Mesh all the file's faces together, in blocks, with every curve a wall.",
        default=False,
    )
    zone: Any = _zones(
        Labelled(Numbers("X,Y[,SIZE]", positive=("SIZE",))),
        "Zones",
        "Name the face at that point, and set its cells' size.",
        functions=GENERATE,
        doc='Names for faces, each with a point in it and perhaps its cells\' size: {"core":'
        " (0, 0, 0.1)}."
        " A name may have a list of them.",
    )
    void: Sequence[Sequence[float]] = _zones(
        Repeated(Numbers("X,Y")), "Voids", "Leave out the face at that point."
    )
    line: Any = _zones(
        Labelled(Polyline("X,Y:X,Y…")),
        "Lines",
        "A line that cells' edges follow; or NAME=FILE.",
        doc='Lines that cells\' edges follow, as points, shapely lines or files: {"crack":'
        " [(1, 1), (3, 1)]}.",
    )
    point: Any = _zones(
        Labelled(Numbers("X,Y")),
        "Points",
        "A place that is a node.",
        doc='Places that are nodes: {"well": (0.5, 1.5)}.',
    )
    split: Sequence[str] = _zones(
        Repeated(Text("NAME")),
        "Split",
        "That line has two sides, NAME_left and NAME_right: a crack or a baffle."
        " In a mask it is a thin dam.",
        functions=GENERATE,
    )
    weir: Sequence[str] = _zones(
        Repeated(Text("NAME")),
        "Weirs",
        "In a mask, that line is a weir, with the highest ground along it as its crest.",
        functions=GENERATE,
    )
    channel: Source | None = _zones(
        File("FILE"),
        "Channel",
        "A river's two banks, which grid lines follow across the region; in a mask.",
        doc="A river's two banks, as a file or as two lines, which a mask's grid lines follow.",
        default=None,
        functions=GENERATE,
    )

    @property
    def has_faces(self) -> bool:
        return bool(self.zones or self.zone or self.void)


@dataclass(frozen=True)
class Request(OptionTable):
    """The arguments of `generate` or `optimize`, checked.

    `layouts` has one layout, several to choose among, or none if that is left to the default.
    """

    layouts: tuple[str, ...] = option(
        Group.GRID,
        Choices("NAME", "layout", (*LAYOUTS, AUTO)),
        "Layout",
        f"One of {{choices}}; or several to choose among. Default: {DEFAULT_LAYOUT}.",
        default=(),
        keyword="layout",
    )
    size: tuple[int, int] | None = option(
        Group.GRID,
        Size("MxN"),
        "Nodes",
        "Nodes along sides 1 and 2, like 40x30. Default: from the shape.",
        doc="Nodes along sides 1 and 2. With no `size`, `cells` or `cell_size`, the cells grow in"
        " number until the mismatch is under `max_mismatch`, or 2%.",
    )
    cells: int | None = option(
        Group.GRID, Number("N", whole=True), "or cells", "About this many cells in the region."
    )
    cell_size: float | None = option(
        Group.GRID,
        Number("LENGTH"),
        "or cell size",
        "A cell's mean side; in metres for a contour in degrees.",
    )
    preset: str | None = option(
        Group.GRID,
        Choice("MODEL", "preset", PRESETS),
        "Preset",
        "The bounds of an ocean model's orthogonal grid, masked by default: {choices}.",
        functions=BOTH,
    )

    feature: int | str | None = option(
        Group.OUTLINE,
        Text("NAME"),
        "Feature",
        "Which polygon of the file: its name, or its number from 1.",
        functions=OF_SHAPE,
        in_drawing=True,
    )
    columns: str | None = option(
        Group.OUTLINE,
        Text("X,Y"),
        "Columns",
        "A table's columns or a Tecplot file's variables, by name or by number from 1;"
        " or a raster's one variable or band.",
        functions=BOTH | OF_SHAPE,
        in_drawing=True,
    )
    geographic: bool = option(
        Group.OUTLINE,
        Flag(),
        "Geographic",
        "Take x and y as longitude and latitude in degrees.",
        default=False,
        functions=BOTH,
        in_drawing=True,
    )
    crs: str | None = option(
        Group.OUTLINE,
        Text("CODE"),
        "Reference system",
        "Declare the input's reference system, like EPSG:32614.",
        functions=BOTH,
        in_drawing=True,
    )
    corners: Any = option(
        Group.OUTLINE,
        CornerList("LIST"),
        "Corners",
        'Four vertex numbers from 1, like 1,20,41,60, or four points "x,y x,y x,y x,y".'
        " Default: the file's, or chosen.",
        doc="Four indices or four positions, as for `Contour`.",
        in_drawing=True,
    )
    holes: str = option(
        Group.OUTLINE,
        Choice("MODE", "hole mode", ("auto", "ring", "mask", "fill")),
        "Holes",
        "How a single block treats holes: {choices}. fill ignores them in every layout.",
        default="auto",
    )
    max_mismatch: float | None = option(
        Group.OUTLINE,
        Share("SHARE"),
        "Mismatch ≤",
        "The most area to get wrong, like 0.005 or 0.5%. Default: aim at 2%, fail at 25%.",
        doc="The share of the area that may be wrong. By default 2% is the aim, and 25% a failure.",
    )
    exact: bool = option(
        Group.OUTLINE,
        Flag(),
        "Exact walls",
        "Put every boundary node on the outline, and one on each sharp vertex.",
        default=False,
    )
    spline: bool = option(
        Group.OUTLINE,
        Flag(),
        "Spline",
        "Take each list of points as a smooth curve between its corners.",
        default=False,
        functions=OF_SHAPE,
    )
    max_turn: float | None = option(
        Group.OUTLINE,
        Number("DEGREES", 1, 60),
        "Turn ≤",
        "The most that a wall may turn between two edges, away from its sharp vertices."
        f" Default: {DEFAULT_TURN}.",
    )
    boundaries: Mapping[str, Any] = option(
        Group.OUTLINE,
        Named("NAME=WHERE"),
        "Names",
        "Name a stretch of boundary. WHERE is a side (4), a name (hole1), a line (x=0, y=max) or"
        " two points (0,0:0,1).",
        doc='Names for stretches of the boundary, as for `with_boundaries`: {"inlet": "x=0"}.'
        " Holes are hole1, hole2... in the contour's order.",
        default={},
        name="boundary",
    )
    periodic: Mapping[str, str] | Sequence[Sequence[str]] = option(
        Group.OUTLINE,
        Pairs("A=B"),
        "Periodic",
        "Two named boundaries whose nodes must be equal after a shift or a rotation;"
        " or front=back, with --extrude.",
        doc='Boundaries whose nodes must be equal after a shift or a rotation: {"left": "right"}.',
        default=(),
    )
    open: Mapping[str, Any] = option(
        Group.SEA,
        Named("NAME=WHERE"),
        "Open",
        "As --boundary, and the stretch is open sea.",
        doc="As `boundaries`, and each stretch is open sea.",
        default={},
    )

    walls: Sequence[Wall] = option(
        Group.SPACING,
        Repeated(Layers("NAME:HEIGHT[:GROWTH]")),
        "Wall layers",
        "Thin layers along a side, 1 to 4, or a boundary like hole1 or body.",
        default=(),
        name="wall",
    )
    around: Sequence[Sequence[float]] = option(
        Group.SPACING,
        Repeated(Numbers("X,Y,RADIUS[,FACTOR]", positive=("RADIUS", "FACTOR"))),
        "Denser at",
        "More cells near a point.",
        doc="More cells near each (x, y, radius) or (x, y, radius, factor): see `density_around`.",
        default=(),
        functions=BOTH,
    )
    density: Density | Source | None = option(
        Group.SPACING,
        FileOrFormula("FILE|FORMULA"),
        "Density",
        "Cells per unit area, up to a factor: a table of x, y, value, a raster or a formula.",
        doc="Cells per unit area, up to a factor: a function of arrays x and y, a formula in them,"
        " a DataArray, or the file of a raster or of a table of x, y and a value.",
        functions=BOTH,
    )
    density_power: float = option(
        Group.SPACING,
        Number("P", -10, 10),
        "Its power",
        "Raise the density to this power.",
        default=1.0,
        functions=BOTH,
        needs="density",
    )
    density_columns: str | None = option(
        Group.SPACING,
        Text("[X,Y,]VALUE"),
        "Its columns",
        "The density's columns, by name or by number from 1; or a raster's variable or band.",
        functions=BOTH,
        needs="density",
    )
    density_crs: str | None = option(
        Group.SPACING,
        Text("CODE"),
        "Its system",
        "The reference system of the density's table.",
        functions=BOTH,
        needs="density",
    )
    spacing: str = option(
        Group.SPACING,
        Choice("MODE", "spacing", MODES),
        "When optimising",
        "keep the cells' sizes, even them out, or auto: keep if stretched.",
        doc='Whether each cell keeps its own size and aspect ("keep"), or all are evened out'
        ' ("even"). "auto" keeps those of a grid that is stretched toward a wall, unless a density,'
        " a `method` or `presmooth` is given.",
        default="auto",
        functions=OPTIMIZE,
    )

    # Clear of the body, and not so far that its first cells drown in rounding.
    farfield: float | None = option(
        Group.BODY,
        Number("R", 1, 10_000),
        "Far field",
        "The contour is a body, and the outer boundary is so many of its lengths from its middle.",
    )
    reynolds: float | None = option(
        Group.BODY,
        Number("RE"),
        "Reynolds",
        "On the body's length. Sets the height of its first cells, as on a flat plate.",
    )
    y_plus: float | None = option(
        Group.BODY, Number("Y"), "y+", "That height in wall units. Default: 1.", needs="reynolds"
    )
    leading_edge: float | None = option(
        Group.BODY,
        Number("LENGTH"),
        "At the nose",
        "The spacing at the leading edge; for c and blocks.",
    )
    trailing_edge: float | None = option(
        Group.BODY,
        Number("LENGTH"),
        "At the tail",
        "The spacing at the trailing edge; for c and blocks.",
    )
    wake_angle: float | None = option(
        Group.BODY,
        Number("DEGREES", -30, 30),
        "Wake's angle",
        "The stream's direction from +x, which wakes bend to; for c and blocks. Default: 0.",
    )
    wake_share: float | None = option(
        Group.BODY,
        Share("SHARE"),
        "Wake's share",
        "Of a C-grid's nodes along i, those on the wake's two sides. Default: 32%.",
    )

    order: int | None = order_option()

    bounds: Bounds = Bounds()
    zoning: Zoning = Zoning()
    control: Control = Control()
    sea: Sea = Sea()
    depths: Depths = Depths()
    options: SolverOptions = SolverOptions()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.layouts:
            vars(self)["layouts"] = candidates(self.layouts)
        self._settle_layout()
        sizes = [name for name in SIZES if getattr(self, name) is not None]
        if len(sizes) > 1:
            raise InputError("give {} or {}, not both".format(*(OPTIONS[n].flag for n in sizes)))
        for name in filter(lambda name: getattr(self, name) is not None, (*OF_WAKES, "wake_share")):
            allowed = ("c", "blocks") if name in OF_WAKES else ("c",)
            if self.layouts not in ((), *zip(allowed)):
                raise InputError(f"{flag(name)} needs --layout {' or '.join(allowed)}")
        if self.wake_share is not None:
            check_number("--wake-share", self.wake_share, 0.02, 0.9)
        if self.reynolds is not None and self.walls:
            raise InputError("give --reynolds or --wall, not both")
        if len({wall.side for wall in self.walls}) < len(self.walls):
            raise InputError("a side can have only one wall")

    def _settle_layout(self) -> None:
        """Some options are for a mask, some for blocks, and some for either."""
        zoning, control = self.zoning, self.control
        of_masks = {"--channel": zoning.channel is not None, "--weir": zoning.weir}
        of_masks["--rotate with no --box"] = self.sea.rotate is not None and not self.sea.has_domain
        of_blocks = {
            "zones and points": zoning.has_faces or zoning.point,
            "--refine-box": control.refine_box,
        }
        of_either = {"lines": zoning.line or zoning.split}
        of_either["--edges and --spacing"] = control.edges or control.spacings
        for layout, options in (("masked", of_masks), ("blocks", of_blocks), ("", of_either)):
            for what in filter(options.get, options):
                allowed = [layout] if layout else ["blocks", "masked"][:: -1 if self.preset else 1]
                if not (left := [name for name in allowed if name in (self.layouts or allowed)]):
                    needed = " or ".join(allowed)
                    raise InputError(f"for {what}, give --layout {needed}, not {self.layouts[0]}")
                vars(self)["layouts"] = (left[0],)
        if zoning.channel is not None and self.size:
            raise InputError("with --channel, give --cell-size or --cells, not --size")
        for name in sorted({*zoning.split} & {*zoning.weir}):
            raise InputError(f"give --split or --weir for {name}, not both")

    @property
    def is_masked(self) -> bool:
        return self.layouts == ("masked",)

    @property
    def periodic_sides(self) -> list[tuple[str, str]]:
        """The periodic pairs that lie in the plane."""
        from unamalla.domain.names import in_plane  # which needs NumPy

        return in_plane(self.periodic, self.boundaries)

    @property
    def turn(self) -> float:
        """In degrees."""
        return self.max_turn or DEFAULT_TURN

    @property
    def is_curved(self) -> bool:
        return (self.order or 1) > 1

    @property
    def cornered(self) -> bool:
        """Whether corners came as an argument, and not with the contour."""
        return self.corners is not None


# The ways to say how fine a grid is, of which a request has one at most.
SIZES = ("size", "cells", "cell_size")
OF_WAKES = ("leading_edge", "trailing_edge", "wake_angle")
# By `Option.name`, in the order of their groups.
OPTIONS = {
    each.name: each
    for group in Group
    for each in [*Request.records(), *Form.records()]
    if each.group is group
}
