"""STEP and IGES: plane faces with their true curves, through Gmsh's OpenCASCADE."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from unamalla.domain.assembly import Drawing, stroke
from unamalla.domain.curve import Curve
from unamalla.domain.zoning import filled
from unamalla.errors import InputError, counted, notice
from unamalla.formats.contours.drawing import drawn
from unamalla.formats.contours.planes import Plane, plane_through
from unamalla.formats.contours.raw import RawOutline, with_curves
from unamalla.plane.points import as_pairs

MAX_BYTES, MAX_SECONDS = 200 * 10**6, 120
# As a share of the part's size: ends of curves that are one point.
TOLERANCE = 1e-6


class _Face(NamedTuple):
    names: list[str]
    plane: Plane
    curves: list[Curve]


def read_outlines(path: Path) -> list[RawOutline]:
    found: list[RawOutline] = []
    for names, plane, curves in _faces(path):
        paths = [RawOutline([as_pairs(curve.points)]) for curve in curves]
        remarks = ["lengths are in millimetres", *filter(None, [plane.remark])]
        own = with_curves(drawn(paths, "face"), curves)
        found += [replace(outline, names=names, remarks=remarks) for outline in own]
    return found


def read_drawing(path: Path) -> Drawing:
    faces = _faces(path)
    if not all(face.plane.is_like(faces[0].plane) for face in faces):
        raise InputError("the faces are not all in one plane; --feature takes one alone")
    for remark in filter(None, ["lengths are in millimetres", faces[0].plane.remark]):
        notice(remark)
    strokes = [stroke(curve) for face in faces for curve in face.curves]
    if not faces[0].names:
        return Drawing(strokes)
    return Drawing(areas=[(face.names[0], filled(face.curves)) for face in faces], outlines=strokes)


def _faces(path: Path) -> list[_Face]:
    """A file with no faces gives its curves as one, with no name."""
    model = _described(path)
    if not (curves := model["curves"]):
        raise InputError("the file has no faces or curves")
    size = np.ptp(np.concatenate([curve["points"] for curve in curves.values()]), axis=0).max()
    found = []
    for number, face in enumerate(model["faces"] or [{"curves": curves, "points": []}], 1):
        own = [curves[str(tag)] for tag in face["curves"]]
        points = np.array([*face["points"], *(at for curve in own for at in curve["points"])])
        if own and (plane := plane_through(points, TOLERANCE * size)):
            names = [*filter(None, [face["name"]]), f"face{number}"] if model["faces"] else []
            found.append(_Face(names, plane, _joined([_curve(c, plane) for c in own], size)))
    if not found:
        raise InputError("no face of the file is plane; cut a section of the part, and save that")
    if bent := max(len(model["faces"]) - len(found), 0):
        notice(f"left out {counted(bent, 'curved face')}")
    return found


def _described(path: Path) -> dict[str, Any]:
    if not find_spec("gmsh"):
        raise InputError("STEP and IGES files need the cad extra: pip install gmsh")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"a STEP or IGES file may have {MAX_BYTES // 10**6} MB at most")
    kind = "iges" if path.suffix.lower() in (".igs", ".iges") else "step"
    with TemporaryDirectory() as folder:
        copy, answer = Path(folder, f"part.{kind}"), Path(folder, "part.json")
        shutil.copyfile(path, copy)  # so that it refers to no other file
        command = [
            sys.executable,
            "-P",
            Path(__file__).with_name("cad_sampler.py"),
            copy,
            kind,
            answer,
        ]
        try:
            run = subprocess.run([*map(str, command)], capture_output=True, timeout=MAX_SECONDS)
        except subprocess.TimeoutExpired:
            raise InputError(f"OpenCASCADE did not read it in {MAX_SECONDS} seconds") from None
        if answer.is_file():
            model: dict[str, Any] = json.loads(answer.read_text())
            return model
    cause = run.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    if cause.startswith(("OSError", "ImportError")):
        raise InputError(f"Gmsh cannot start: {cause[:200]}")
    raise InputError(f"this is not a valid {kind.upper()} file; it may be cut short")


def _curve(given: dict[str, Any], plane: Plane) -> Curve:
    t, z = np.array(given["t"]), plane.flat(np.array(given["points"]))
    offsets = (z - z[0]) / (z[-1] - z[0]) if z[-1] != z[0] else np.array([1j])
    if given["shape"] in ("Circle", "Ellipse"):
        centre, major, minor = np.linalg.lstsq(np.c_[np.ones(len(t)), np.cos(t), np.sin(t)], z)[0]
        if given["shape"] == "Circle":
            minor = 1j * major * np.sign((minor / major).imag)
        return Curve.oval(centre, major, minor, t[0], min(t[-1] - t[0], 2 * np.pi))
    if np.abs(offsets.imag).max() < 1e-9:
        return Curve.straight(z[[0, -1]])
    from scipy.interpolate import CubicSpline

    return Curve.of("spline", CubicSpline(t, z), t[::32])


def _joined(curves: list[Curve], size: float) -> list[Curve]:
    """With ends that meet exactly."""
    ends = np.array([curve.points[[0, -1]] for curve in curves]).ravel()
    ends = np.array([ends[(np.abs(ends - end) < TOLERANCE * size).argmax()] for end in ends])
    return [curve.with_ends(*own) for curve, own in zip(curves, ends.reshape(-1, 2), strict=True)]
