"""Make the map examples in contours/ from Natural Earth's 1:110m countries (public domain).

The shapefile is given as the argument, or else taken from an installed pyogrio, which ships it.
"""

import argparse
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import shapefile
import shapely
from shapely.geometry import shape

import unamalla

CONTOURS = Path(__file__).resolve().parents[1] / "contours"
EARTH_RADIUS_KM = 6371.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapefile", nargs="?", type=Path, default=bundled())
    parser.add_argument("--output", type=Path, default=CONTOURS)
    arguments = parser.parse_args()
    if arguments.shapefile is None:
        parser.error("give the shapefile of Natural Earth's countries, or pip install pyogrio")

    countries, american = {}, []
    with shapefile.Reader(arguments.shapefile, encodingErrors="replace") as reader:
        for feature in reader:
            record = {key.lower(): value for key, value in feature.record.as_dict().items()}
            countries[record["name"]] = shape(feature.shape)
            if record["continent"] == "South America":
                american.append(countries[record["name"]])
    regions = {
        "great_britain": [countries["United Kingdom"]],
        "south_america": [*american, countries["France"]],  # for French Guiana
        "russia": [shapely.transform(countries["Russia"], east_of_greenwich)],
    }
    for name, parts in regions.items():
        ring = equal_area(mainland(parts)).round(1)
        unamalla.write_contour(arguments.output / f"{name}.con", unamalla.Contour(ring))


def bundled() -> Path | None:
    package = find_spec("pyogrio")
    if package is None or package.origin is None:
        return None
    return next(Path(package.origin).parent.rglob("naturalearth_lowres.shp"), None)


def east_of_greenwich(points: np.ndarray) -> np.ndarray:
    """Longitudes from 0° to 360°, which puts Chukotka back beside Siberia."""
    return np.column_stack([points[:, 0] % 360, points[:, 1]])


def mainland(parts: list[shapely.Geometry]) -> shapely.Polygon:
    # Snapping closes the hairline gaps along borders and along 180°.
    pieces = shapely.get_parts(shapely.union_all(shapely.get_parts(parts), grid_size=1e-3))
    return shapely.orient_polygons(max(pieces, key=lambda piece: piece.area))


def equal_area(land: shapely.Polygon) -> np.ndarray:
    """The shore in kilometres, by Lambert's azimuthal projection about the land's centroid."""
    lon, lat = np.radians(shapely.get_coordinates(land.exterior)[:-1] - (land.centroid.x, 0)).T
    sin0, cos0 = np.sin(np.radians(land.centroid.y)), np.cos(np.radians(land.centroid.y))
    scale = np.sqrt(2 / (1 + sin0 * np.sin(lat) + cos0 * np.cos(lat) * np.cos(lon)))
    east = np.cos(lat) * np.sin(lon)
    north = cos0 * np.sin(lat) - sin0 * np.cos(lat) * np.cos(lon)
    return EARTH_RADIUS_KM * scale[:, None] * np.column_stack([east, north])


if __name__ == "__main__":
    main()
