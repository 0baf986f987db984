"""Names that every format can hold, for those that have no room for accents or spaces."""

from dataclasses import replace

from unamalla.domain.names import is_plain, usable_names
from unamalla.mesh.views import SameKind, grids_of, mesh_of, with_grids


def with_plain_names(grid: SameKind) -> tuple[SameKind, dict[str, str]]:
    """And the new name for each that was changed. Zones are left to their writers."""
    blocks = grids_of(grid)
    parts = (part for b in blocks for part in (*b.names, *b.lines, *b.points, *b.barriers))
    names = dict.fromkeys([*(str(part[0]) for part in parts), *grid.open])
    if not (odd := [name for name in names if not is_plain(name)]):
        return grid, {}
    new = dict(zip(odd, usable_names(odd, {*names, *mesh_of(grid).default_tags}), strict=True))

    def renamed(parts: tuple) -> tuple:
        return tuple(part._replace(name=new.get(part.name, part.name)) for part in parts)

    common = {
        "open": tuple(new.get(name, name) for name in grid.open),
        "periodic": tuple(tuple(new.get(name, name) for name in pair) for pair in grid.periodic),
    }
    listed = ("names", "lines", "points", "barriers")
    changes: list[dict] = [
        {key: renamed(getattr(b, key)) for key in listed} | common for b in blocks
    ]
    return with_grids(
        grid, [replace(b, **own) for b, own in zip(blocks, changes, strict=True)]
    ), new
