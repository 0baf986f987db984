"""Random GeoTIFFs that GDAL writes, which must read as GDAL reads them."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
import tifffile

from unamalla.formats.rasters import read_raster

rasterio = pytest.importorskip("rasterio")
pytestmark = pytest.mark.usefixtures("in_tmp_path")
SYSTEMS = [
    "EPSG:32631",
    "EPSG:32631+5715",
    "EPSG:4230",
    "+proj=longlat +ellps=intl +towgs84=-87,-98,-121",
    "+proj=longlat +a=6377000 +b=6356000 +towgs84=100,-50,20,1,2,3,4",
]


def written(rng):
    masking = rng.choice(["", "nodata", "inside", "beside", "alpha"])
    kind, crs = (
        "uint16" if masking == "alpha" else rng.choice(["int16", "float32"]),
        rng.choice(SYSTEMS),
    )
    count, values = 1 + (masking == "alpha"), rng.integers(100, 900, (40, 50)).astype(kind)
    known, step = rng.random(values.shape) > 0.1, 10 if "32631" in crs else 0.001
    form = {"compress": rng.choice(["none", "lzw", "deflate"]), "tiled": bool(rng.integers(2))}
    form |= {"nodata": 7} if masking == "nodata" else {"alpha": "YES"} if masking == "alpha" else {}
    place = rasterio.Affine(step, 0, 3, 0, -step, 50)
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=masking == "inside"),
        rasterio.open("a.tif", "w", "GTiff", 50, 40, count, crs, place, kind, **form) as file,
    ):
        file.write(np.where(known | (masking != "nodata"), values, 7), 1)
        file.update_tags(SCALE="25000")
        if masking == "alpha":
            file.write(65535 * known.astype(kind), 2)
        elif masking in ("inside", "beside"):
            file.write_mask(known)
        if rng.integers(2):
            file.scales, file.offsets = [0.01] * count, [rng.choice([0, 5.0])] * count
    if rng.random() < 0.3:
        notes = rng.choice(["<Scale>2</Scale>", "<Offset>3</Offset><Scale>0.5</Scale>"])
        band = f'<PAMRasterBand band="1">{notes}</PAMRasterBand>'
        Path("a.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")


def check_against_gdal():
    ours = read_raster("a.tif")
    with rasterio.open("a.tif") as file:
        values = file.read(1, masked=True).astype(float) * file.scales[0] + file.offsets[0]
        corner, system = file.xy(file.height - 1, 0), file.crs.to_wkt()
    assert ours.values == pytest.approx(values.filled(np.nan)[::-1], nan_ok=True)
    here, there = (
        pyproj.Transformer.from_crs(crs, 4326, always_xy=True) for crs in (ours.crs, system)
    )
    assert here.transform(ours.x[0], ours.y[0]) == pytest.approx(there.transform(*corner), abs=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_values_and_places_are_gdals(seed):
    written(np.random.default_rng(seed))
    check_against_gdal()


@pytest.mark.parametrize("keys", [{3076: 9002}, {3076: 9003}, {3076: 9001}, {4096: 5715}, {}])
@pytest.mark.parametrize("revision", [0, 1])
def test_a_files_own_unit_and_its_scale_in_z(keys, revision):
    keys = {1024: 1, 1025: 1, 3072: 32631} | keys
    directory = [1, 1, revision, len(keys), *(n for key, v in keys.items() for n in (key, 0, 1, v))]
    tags = [(34735, "H", len(directory), directory), (33550, "d", 3, (10, 10, 0.01))]
    tags.append((33922, "d", 6, (0, 0, 100, 5e5, 6e6, 10)))
    tifffile.imwrite("a.tif", np.arange(100, 130, dtype="i2").reshape(5, 6), extratags=tags)
    check_against_gdal()
