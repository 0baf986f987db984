"""Outlines and grids as other programs write them, which must never be misread in silence."""

import sqlite3
from contextlib import closing
from pathlib import Path
from struct import pack

import netCDF4
import numpy as np
import pytest
import shapefile
from hypothesis import given
from hypothesis import strategies as st

from unamalla import Grid, InputError, read_contour, read_grid, refine, write_grid
from unamalla.mesh.boundaries import boundaries

pytestmark = pytest.mark.usefixtures("in_tmp_path")

NODES = np.moveaxis(np.indices((5, 4)) * 100.0, 0, -1)
X, Y = NODES.T.reshape(2, -1)


def saved(name, text):
    Path(name).write_text(text)
    return name


@given(
    st.sampled_from(
        [
            *[("LonDD", "LatDD"), ("decimalLongitude", "decimalLatitude"), ("LNG", "LAT")],
            *[("Longitude (°E)", "Latitude (°N)"), ("GPS_Long", "GPS_Lat"), ("Länge", "Breite")],
            *[("E", "N"), ("X [m]", "Y [m]"), ("coord_x", "coord_y"), ("UTME", "UTMN")],
        ]
    ),
    st.permutations(range(4)),
    st.sampled_from(",;\t"),
)
def test_an_outline_with_its_columns_in_any_order(names, order, separator):
    points = [(-78.0, 44.0), (-77.0, 44.0), (-77.0, 44.5), (-78.0, 44.5)]
    rows = [(*names, "Point", "accuracy"), *((*p, k, k * 0.7 % 1) for k, p in enumerate(points))]
    lines = (separator.join(str(row[column]) for column in order) for row in rows)
    found = read_contour(saved("a.csv", "\n".join(lines)))
    assert found.region.bounds == (-78, 44, -77, 44.5)
    assert found.geographic == (names[0][0] in "LdG")


def test_an_outline_whose_columns_no_name_decides():
    rows = "\n0,0,3.5\n4,0,1.5\n4,3,2.5\n0,3,8.5"
    assert read_contour(saved("a.csv", "p,q,elevation" + rows)).region.area == 12
    with pytest.raises(InputError, match="x and y among 'p', 'q', 'r'"):
        read_contour(saved("a.csv", "p,q,r" + rows))
    with pytest.raises(InputError, match="'LatMin' holds minutes"):
        read_contour(saved("a.csv", "LonDeg,LatDeg,LatMin" + rows))


def tecplot(names, zone, columns, by_point=True):
    numbers = np.column_stack(columns) if by_point else columns
    body = "\n".join(" ".join(map(str, row)) for row in numbers)
    return saved("a.tec", f"VARIABLES = {names}\n{zone}\n{body}")


@pytest.mark.parametrize(
    ("names", "zone", "columns"),
    [
        ('"I", "J", "XC", "YC"', "ZONE I=5, J=4, F=POINT", [X / 100, Y / 100, X, Y]),
        ('"U" "y_coord" "x_coord"', "ZONE T=BLOCK1, I=5, J=4, F=POINT", [0 * X, Y, X]),
        ("i j a b", 'ZONE T=FEM, I=5, J=4\nAUXDATA a.b="I=2"', [X / 100, Y / 100, X, Y]),
        ('Z R "X vel" "Y vel"\nDATASETAUXDATA A.b="1"', "ZONE I=5, J=4", [X, Y, Y, X]),
    ],
)
def test_tecplot_by_points(names, zone, columns):
    np.testing.assert_array_equal(read_grid(tecplot(names, zone, columns)).nodes, NODES)


def test_tecplot_with_a_plain_list_of_locations_or_unknown_names_or_in_binary():
    zone = "ZONE I=5, J=4, DATAPACKING=BLOCK, VARLOCATION=(NODAL, CELLCENTERED, NODAL)"
    found = read_grid(tecplot("X P Y", zone, [X, X[:12], Y], False))
    np.testing.assert_array_equal(found.nodes, NODES)
    with pytest.raises(InputError, match="among 'a', 'b', 'p'"):
        read_grid(tecplot("a b p", "ZONE I=5, J=4", [X, Y, X]))
    with pytest.raises(InputError, match=r"Tecplot's binary .* Tecplot 360"):
        read_grid(saved("a.plt", "#!TDV112\1\0\0\0"))


@pytest.mark.parametrize("before", [0, 1])
def test_a_roms_grid_cut_out_by_index(before):
    i, j = np.indices((6, 5)) * 100.0
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("eta", 5), file.createDimension("xi", 6)
        fields = {"x_rho": i - 50, "y_rho": j - 50, "x_psi": i - 100 * before, "y_psi": j, "h": i}
        for name, values in fields.items():
            file.createVariable(name, "f8", ("eta", "xi"))[:] = values.T
    found = read_grid("a.nc")
    np.testing.assert_array_equal(found.nodes, NODES)
    assert found.depth[:, 0].tolist() == [100, 200, 300, 400]


def lengths(grid):
    return {
        name: round(np.linalg.norm(np.diff(edges.places, axis=1), axis=-1).sum())
        for name, edges in boundaries(grid).items()
    }


def test_su2_markers_survive(caplog):
    write_grid("a.su2", Grid(NODES))
    text = Path("a.su2").read_text().partition("% unamalla")[0]
    for old, new in zip("1234", ("wall", "out flow", "wall", "1"), strict=True):
        text = text.replace(f"side{old}", new)
    found = refine(read_grid(saved("a.su2", text)), 2)
    assert lengths(found) == {"wall": 800, "out flow": 300, "boundary_1": 300}
    assert "renamed the boundary '1'" in caplog.text


@pytest.mark.parametrize(
    ("version", "binary", "parts"), [(2.2, 0, 0), (2.2, 1, 0), (4, 0, 0), (4.1, 0, 2), (4.1, 1, 0)]
)
def test_gmshs_physical_groups_survive(model, version, binary, parts):
    import gmsh

    model.occ.addRectangle(0, 0, 0, 400, 300)
    model.occ.synchronize()
    for curves, name in (([1, 3], "walls"), ([4], "inlet"), ([2], "")):
        model.addPhysicalGroup(1, curves, 10 + curves[0], name)
    model.addPhysicalGroup(2, [1], 11, "fluid")
    model.mesh.setTransfiniteAutomatic()
    model.mesh.generate(2)
    model.mesh.partition(parts)
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.write("a.msh")
    assert lengths(read_grid("a.msh")) == {"walls": 800, "inlet": 300, "boundary12": 300}


@pytest.mark.parametrize(
    "shape",
    [
        '<path transform="scale(9)" style="transform: scale(2, 1)" d="M0 0H200V300H0Z"/>',
        "<style>.a{transform:translateX(25%) scaleY(3)}</style>"
        '<path class="a" d="M-100 0h400v100h-400Z"/>',
        '<rect x="50" y="-50" width="300" height="400"'
        ' style="rotate:.25turn;transform-origin:center"/>',
        '<rect width="100%" height="100%"/>',
        '<svg width="50%" height="300"><rect style="width:200%" height="100%"/></svg>',
    ],
)
def test_svg_with_css_and_percentages(shape):
    found = read_contour(saved("a.svg", f'<svg viewBox="0 0 400 300">{shape}</svg>'))
    np.testing.assert_allclose(found.region.bounds, (0, 0, 400, 300), atol=1e-9)


SCRIPT = """n = 6; r[] = {};
If (!Exists(size))
  size = 2;
EndIf
For k In {0:n-1}
  For (1:2)
    size += 0.125;
  EndFor
  If (k % 3 == 0)
    r[] += {1};
  ElseIf (k % 3 == 1)
    r[] += {2};
  Else
    r[] += {size};
  EndIf
  p~{k} = newp; Point(p~{k}) = {r[k] * Cos(k * Pi / 3), r[k] * Sin(k * Pi / 3), 0};
EndFor
For j In {1:0}
  n = 99;
EndFor
For k In {#r[]:1:-1}
  Line(k) = {p~{k-1}, p~{k % n}};
EndFor
Curve Loop(1) = {1:n}; Plane Surface(1) = {1};
"""


def test_a_geo_with_conditions_and_loops_is_what_gmsh_makes_of_it(model):
    import gmsh

    gmsh.open(saved("a.geo", SCRIPT))
    expected = [model.getValue(*point, [])[:2] for point in model.getEntities(0)]
    np.testing.assert_allclose(read_contour("a.geo").points, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("For k In {1:1e18}\nEndFor", "1: the loops are past"),
        ("For k In {1:2:0}\nEndFor", "1: the loops are past"),
        ("For i In {1:9e5}\nFor j In {1:9e5}\nEndFor\nEndFor", "2: the loops are past"),
        ("For i In {1:9}\na = {1:2e5} + 1;\nEndFor", "2: the loops are past"),
        ("a = 1;\nIf (a)\nb = 1;", "2: this If has no EndIf"),
        ("If (1)\nEndFor", "2: this EndFor follows no For"),
    ],
)
def test_a_geos_loops_are_bounded_and_closed(script, cause):
    with pytest.raises(InputError, match=cause):
        read_contour(saved("a.geo", script))


def test_a_geopackage_multisurface_with_arcs():
    def part(kind, *items):
        body = (item if isinstance(item, bytes) else pack("<2d", *item) for item in items)
        return pack("<BII", 1, kind, len(items)) + b"".join(body)

    dome = part(9, part(2, (-5, 0), (5, 0)), part(8, (5, 0), (3, 4), (-5, 0)))
    blob = b"GP\0\1" + bytes(4) + part(12, part(10, dome, part(8, (0, 1), (0, 3), (0, 1))))
    with closing(sqlite3.connect("a.gpkg")) as database, database:
        database.executescript(
            "create table gpkg_geometry_columns as"
            " select 'lake' table_name, 'geom' column_name, 0 srs_id;"
            "create table gpkg_spatial_ref_sys"
            " (srs_id, organization, organization_coordsys_id, definition);"
            "create table lake (geom)"
        )
        database.execute("insert into lake values (?)", [blob])
    assert read_contour("a.gpkg").region.area == pytest.approx(11.5 * np.pi, 1e-3)


def test_a_dxf_block_with_no_height():
    import ezdxf

    drawing = ezdxf.new()
    drawing.blocks.new("inner").add_lwpolyline([(0, 0), (2, 0), (2, 3), (0, 3)], close=True)
    drawing.blocks.new("outer").add_blockref("inner", (0, 0), {"zscale": 77})
    drawing.modelspace().add_blockref("outer", (0, 0), {"xscale": 2, "zscale": 77})
    drawing.saveas("a.dxf")
    saved("a.dxf", Path("a.dxf").read_text().replace("\n77.0\n", "\n0.0\n"))
    assert read_contour("a.dxf").region.area == 12


def test_a_shapefile_with_a_deleted_and_an_edited_record():
    with shapefile.Writer("a") as file:
        file.field("name", "C", 9)
        for name, side in (("deleted", 1), ("edited", 2), ("moved", 3)):
            file.poly([[(0, 0), (0, side), (side, side), (side, 0), (0, 0)]])
            file.record(name)
    # The second entry of the index now points to the record at the end of the file.
    index, table = Path("a.shx").read_bytes(), Path("a.dbf").read_bytes()
    Path("a.shx").write_bytes(index[:24] + pack(">i", 58) + index[28:108] + index[116:])
    table = table[:4] + pack("<i", 2) + table[8:].replace(b" deleted", b"*deleted")
    Path("a.dbf").write_bytes(table[: table.index(b" moved")])
    assert read_contour("a.shp").region.area == read_contour("a.shp", feature="edited").region.area
    assert read_contour("a.shp").region.area == 9
