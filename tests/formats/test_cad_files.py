"""STEP and IGES as OpenCASCADE writes them, and DXF as drawing offices do."""

from pathlib import Path

import ezdxf
import numpy as np
import pytest

from unamalla import InputError, generate, read_contour
from unamalla.mesh.zones import zones

pytestmark = pytest.mark.usefixtures("in_tmp_path")
PLATE = [(0, 0), (100, 0), (100, 60), (0, 60)]


@pytest.fixture
def occ():
    gmsh = pytest.importorskip("gmsh")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)

    def save(name):
        gmsh.model.occ.synchronize()
        gmsh.write(name)

    yield gmsh.model.occ, save
    gmsh.finalize()


@pytest.mark.parametrize(("name", "tilt"), [("a.step", 0), ("a.igs", 0), ("a.stp", 1)])
def test_a_face_has_its_area_and_its_true_curves(occ, name, tilt):
    model, save = occ
    spline = model.addSpline([model.addPoint(x, y, 0) for x, y in [(70, 20), (80, 35), (90, 20)]])
    chord = model.addLine(3, 1)
    cutters = [model.addPlaneSurface([model.addCurveLoop([spline, chord])])]
    cutters += [model.addDisk(20, 30, 0, 8, 8), model.addDisk(50, 30, 0, 10, 5)]
    plate = model.addRectangle(0, 0, 0, 100, 60, roundedRadius=6)
    face = model.cut([(2, plate)], [(2, tag) for tag in cutters])[0]
    model.rotate(face, 0, 0, 0, 1, 2, 0, tilt)
    area = model.getMass(*face[0])
    save(name)
    contour = read_contour(name)
    assert contour.region.area == pytest.approx(area, rel=1e-4) and len(contour.holes) == 3
    assert {"spline"} < {curve.kind for curve in contour.curves if curve.bends is not None}


def test_a_solids_plane_faces_are_listed(occ):
    model, save = occ
    model.cut([(3, model.addBox(0, 0, 0, 9, 6, 1))], [(3, model.addCylinder(4, 3, -1, 0, 0, 3, 1))])
    save("a.step")
    with pytest.raises(InputError, match="one of the 6 polygons"):
        read_contour("a.step")


def test_faces_in_one_plane_are_zones(occ):
    model, save = occ
    model.fragment([(2, model.addRectangle(0, 0, 0, 9, 6))], [(2, model.addDisk(4, 3, 0, 1, 1))])
    save("a.step")
    result = generate("a.step", zones=True, cells=300)
    assert result.problem is None and len(zones(result.grid)[0]) == 2


def test_a_damaged_step_file_and_a_missing_extra_are_explained(monkeypatch):
    pytest.importorskip("gmsh")
    Path("a.step").write_text("ISO-10303-21;\nHEADER;")
    with pytest.raises(InputError, match="not a valid STEP"):
        read_contour("a.step")
    monkeypatch.setattr("unamalla.formats.contours.cad.find_spec", lambda _: None)
    with pytest.raises(InputError, match="pip install gmsh"):
        read_contour("a.step")


def drawn(draw):
    drawing = ezdxf.new(setup=["linetypes"])
    draw(drawing.modelspace(), drawing)
    drawing.saveas("a.dxf")
    return read_contour("a.dxf")


@pytest.mark.parametrize("how", ["entity", "layer", "block", "name"])
def test_hidden_and_centre_lines_are_no_outlines(how, caplog):
    def draw(space, drawing):
        space.add_lwpolyline(PLATE, close=True)
        drawing.linetypes.add("mine", [1, 0.5, -0.5])
        drawing.layers.add("axes", linetype="CENTER")
        if how == "block":
            drawing.blocks.new("b").add_circle((30, 30), 9, {"linetype": "BYBLOCK"})
            space.add_blockref("b", (0, 0), {"linetype": "DASHED"})
        else:
            own = {
                "entity": {"linetype": "mine"},
                "layer": {"layer": "axes"},
                "name": {"layer": "Hidden"},
            }
            space.add_circle((30, 30), 9, own[how])

    assert drawn(draw).region.area == 6000 and "centre lines, 1 curve" in caplog.text


def test_a_drawing_that_is_all_dashed_is_kept():
    dashed = {"linetype": "DASHED"}
    assert (
        drawn(lambda s, _: s.add_lwpolyline(PLATE, close=True, dxfattribs=dashed)).region.area
        == 6000
    )


@pytest.mark.parametrize("degrees", [30, 90, 140])
def test_a_tilted_drawing_keeps_its_lengths(degrees):
    def draw(space, _):
        for start, end in zip(PLATE, np.roll(PLATE, 1, 0), strict=True):
            space.add_line(start, end)
        space.add_circle((30, 30), 9)
        for entity in space:
            entity.rotate_axis((1, 0.3, 0), np.radians(degrees)).translate(5, 6, 7)

    assert drawn(draw).region.area == pytest.approx(6000 - 81 * np.pi, rel=1e-5)


def test_a_surveyed_line_on_a_slope_is_seen_from_above(caplog):
    contour = drawn(lambda s, _: s.add_polyline3d([(x, y, x / 2) for x, y in PLATE], close=True))
    assert contour.region.area == 6000 and "seen from above" in caplog.text


@pytest.mark.parametrize(("repeated", "knots"), [(3, 11), (3, 0), (0, 8), (0, 0)])
def test_a_closed_spline_is_periodic_however_it_is_written(repeated, knots):
    def draw(space, _):
        spline = space.add_spline(dxfattribs={"flags": 11})
        spline.control_points, spline.knots = PLATE + PLATE[:repeated], range(knots)

    # A uniform cubic B-spline on a rectangle covers 61/90 of it.
    assert drawn(draw).region.area == pytest.approx(6000 * 61 / 90, rel=1e-4)


@pytest.mark.parametrize(
    "ends", [[(-0.01, 0), (0, -0.02)], [(0.01, 0), (0, 0.02)], [(-0.01, 0), (0, 0)]]
)
def test_closing_a_corner_leaves_no_spike(ends):
    contour = drawn(lambda s, _: s.add_lwpolyline([ends[0], *PLATE[1:], ends[1]]))
    assert len(contour.points) == 4 and contour.region.area == pytest.approx(6000, 1e-12)


def test_a_sheet_of_plates_offers_the_plates():
    plates = (
        f'<g><rect x="{20 * k}" width="15" height="9"/><circle cx="{20 * k + 5}" cy="4" r="1"/></g>'
        for k in range(6)
    )
    Path("a.svg").write_text(f'<svg xmlns="http://www.w3.org/2000/svg">{"".join(plates)}</svg>')
    with pytest.raises(InputError, match="one of the 6 polygons"):
        read_contour("a.svg")
