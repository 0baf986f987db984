"""GeoTIFF. Only the tiles or strips that a window touches are decoded."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from unamalla.errors import InputError
from unamalla.formats import columns
from unamalla.formats.opening import parsing
from unamalla.formats.rasters.gdal_notes import Notes, notes_on
from unamalla.formats.rasters.geokeys import system_in, vertical_in
from unamalla.formats.rasters.tiff_codecs import decoded
from unamalla.formats.rasters.window import Stored, system_beside
from unamalla.formats.text import numbers, read_text
from unamalla.limits import MAX_NODES
from unamalla.plane.points import Array

# A mask comes right after its picture, or after the overviews.
MOST_PAGES = 64
_PIXEL_IS_POINT, _MASK, _ALPHAS = 2, 4, (1, 2)

# It would print its own remarks on a damaged file, beside our error.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


@contextmanager
def opened(path: Path, field: str | None) -> Iterator[Stored]:
    with parsing("GeoTIFF"), tifffile.TiffFile(path) as file, ExitStack() as others:
        page = file.pages.first
        masks = [
            own for own in islice(file.pages, MOST_PAGES) if getattr(own, "subfiletype", 0) == _MASK
        ]
        if not masks and (beside := path.with_name(path.name + ".msk")).is_file():
            masks = [others.enter_context(tifffile.TiffFile(beside)).pages.first]
        yield _stored(path, page, field, masks[0] if masks else None)


def _stored(path: Path, page: Any, field: str | None, mask: Any) -> Stored:
    if page.photometric > 1 and page.bitspersample <= 8:
        raise InputError("this is a picture in colours, and holds no depths")
    if max(page.imagewidth, page.imagelength) > MAX_NODES:
        raise InputError(f"the raster is past the limit of {MAX_NODES:,} pixels a side")
    notes, bands = (
        notes_on(path, page.tags.valueof("GDAL_METADATA", "")),
        range(page.samplesperpixel),
    )
    if mask is not None and (mask.imagelength, mask.imagewidth) != (
        page.imagelength,
        page.imagewidth,
    ):
        raise InputError("the raster's mask has another size")
    has_alpha = len(bands) > 1 and any(kind in _ALPHAS for kind in page.extrasamples[-1:])
    bands = bands[: len(bands) - has_alpha]
    names = [notes.get(("description", band), "") for band in bands]
    if field is not None:
        band = columns.asked_for(names, bands, field)
    else:
        band = columns.chosen_value(names, bands)
    mark = notes.get(("nodatavalue", band)) or page.tags.valueof("GDAL_NODATA", "nan")

    def read(down: slice, along: slice) -> Array:
        values = _pixels(page, band, down, along)
        rounding = 1e-6 * (page.dtype.kind == "f")
        values[np.isclose(values, float(mark.replace(",", ".")), rounding, 0)] = np.nan
        if mask is not None:
            values[~(_pixels(mask, min(band, mask.samplesperpixel - 1), down, along) > 0)] = np.nan
        if has_alpha:
            values[~(_pixels(page, len(bands), down, along) > 0)] = np.nan
        return values

    keys = page.geotiff_tags or {}
    x, y = _centres(path, page, keys, notes)
    said = [notes.get((key, band)) for key in ("unittype", "positive")]
    unit, positive = (own or other for own, other in zip(said, vertical_in(keys), strict=True))
    crs = notes.get(("srs", -1)) or system_in(keys) or system_beside(path)
    label = f"{names[band]} ({unit}) positive {positive}"
    return Stored(x, y, read, crs, label, *_scaling(keys, notes, band, page.samplesperpixel))


def _scaling(keys: dict[str, Any], notes: Notes, band: int, bands: int) -> tuple[float, float]:
    """A lone band with a vertical system has its scale and offset as those of z."""
    scale, offset = notes.get(("scale", band)), notes.get(("offset", band))
    steps, ties = (
        np.ravel(keys.get(name, [0] * 6)) for name in ("ModelPixelScale", "ModelTiepoint")
    )
    is_vertical = "VerticalCSTypeGeoKey" in keys and keys.get("KeyRevisionMinor", 0) > 0
    if not (scale or offset) and is_vertical and bands == 1 and len(steps) > 2 and steps[2]:
        return float(steps[2]), float(ties[5] - ties[2] * steps[2])
    return float(scale or 1), float(offset or 0)


def _centres(path: Path, page: Any, keys: dict[str, Any], notes: Notes) -> tuple[Array, Array]:
    """From GDAL's notes, the file's tags, or else a world file beside it."""
    matrix, ties, steps = (
        page.tags.valueof(f"Model{name}Tag")
        for name in ("Transformation", "Tiepoint", "PixelScale")
    )
    half = 0.0 if keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT else 0.5
    if noted := notes.get(("geotransform", -1)):
        (x0, dx, x_shear, y0, y_shear, dy), half = map(float, noted.split(",")), 0.5
    elif matrix is not None:
        dx, x_shear, _, x0, y_shear, dy, _, y0 = np.ravel(matrix)[:8]
    elif ties is not None and steps is not None:
        i, j, _, x, y = np.ravel(ties)[:5]
        dx, dy, x_shear, y_shear = steps[0], -steps[1], 0, 0
        x0, y0 = x - i * dx, y - j * dy
    elif (world := path.with_suffix(".tfw")).is_file():
        (dx, y_shear, x_shear, dy, x0, y0), half = numbers(read_text(world), most=6), 0.0
    else:
        raise InputError("this TIFF does not say where it lies, and has no .tfw beside it")
    if x_shear or y_shear:
        raise InputError("the raster is rotated; put north up with `gdalwarp`")
    columns_at, rows_at = (np.arange(size) + half for size in (page.imagewidth, page.imagelength))
    return x0 + dx * columns_at, y0 + dy * rows_at


def _pixels(page: Any, band: int, down: slice, along: slice) -> Array:
    planes, _, length, width, interleaved = page.shaped
    plane, sample = (band, 0) if planes > 1 else (0, band)
    if page.is_memmappable:
        stored = page.asarray(out="memmap").reshape(planes, length, width, interleaved)
        return stored[plane, down, along, sample].astype(float)
    high, wide = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
    if high * wide * interleaved > 4 * MAX_NODES:
        raise InputError("the raster's strips are too large; tile it with `gdal_translate -of COG`")
    rows, across = np.arange(length)[down], np.arange(width)[along]
    values, file = np.full((len(rows), len(across)), np.nan), page.parent.filehandle
    for j, i in product(np.unique(rows // high).tolist(), np.unique(across // wide).tolist()):
        index = (plane * -(-length // high) + j) * -(-width // wide) + i
        if size := page.databytecounts[index]:  # a sparse file leaves out its empty tiles
            file.seek(page.dataoffsets[index])
            shape = high if page.is_tiled else min(high, length - j * high), wide, interleaved
            tile = decoded(page, file.read(size), index, shape)[..., sample]
            on_j, on_i = rows // high == j, across // wide == i
            values[np.ix_(on_j, on_i)] = tile[np.ix_(rows[on_j] % high, across[on_i] % wide)]
    return values
