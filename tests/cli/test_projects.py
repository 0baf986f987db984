"""The editor's own file, as the commands read it."""

import json
from pathlib import Path

import pytest
from command_line import listing, unamalla_here

import unamalla

pytestmark = pytest.mark.usefixtures("in_tmp_path")
BOX = [[0, 0], [2, 0], [2, 1], [0, 1]]


def write(name="a.unamalla", **keys):
    Path(name).write_text(json.dumps({"unamalla": 1, "rings": [BOX]} | keys))


def test_typed_options_outrank_the_settings():
    write(settings={"size": "5x4", "min_alpha": 0, "boundary": ["inlet=x=0"]}, corners=[0, 1, 2, 3])
    ran = unamalla_here("generate", "a.unamalla", "--json", "-o", "a.npz")
    assert ran.json["size"] == [5, 4] and "--size 5x4" in ran.err
    assert "inlet" in {stretch.name for stretch in unamalla.read_grid("a.npz").names}
    assert unamalla_here("generate", "--size", "3x6", "a.unamalla", "--json").json["size"] == [3, 6]
    assert unamalla_here("generate", "a.unamalla", "--cell-size", 1, "--json").json["cells"] < 5


def test_a_table_of_densities_is_found_beside_the_file():
    Path("in").mkdir()
    Path("in/d.csv").write_text("0,0,1\n2,0,2\n2,1,2\n0,1,1\n")
    write("in/a.unamalla", settings={"density": "d.csv", "size": "5"})
    assert unamalla_here("generate", "in/a.unamalla").status == 0


def test_a_contour_keeps_everything():
    hole, beta = [(0.4, 0.4), (0.5, 0.6), (0.6, 0.4)], [1, 1, 1, 1]
    contour = unamalla.Contour(BOX, [hole], corners=[1, 2, 3, 0], crs="EPSG:4326", beta=beta)
    unamalla.write_contour("a.unamalla", contour)
    back = unamalla.read_contour("a.unamalla")
    assert (back.corners, back.crs, back.beta.tolist()) == ((1, 2, 3, 0), "EPSG:4326", beta)
    assert back.region.equals(contour.region) and back.geographic


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"unamalla": 2}, "version 2"),
        ({"settings": {"plot": "b.png"}}, "unknown setting"),
        ({"settings": {"cells": "many"}}, "cells must be a whole number"),
        ({"settings": {"wall": [1]}}, "a list of texts"),
        ({"corners": [0, 1, 2, 9]}, "points 0 to 3"),
        ({"turns": [[0, 2]]}, "1 or -1"),
        ({"rings": [BOX[:2]]}, "three points"),
        ({"unfinished": True}, "unfinished"),
        ({"rings": 3}, "not a valid unamalla file"),
    ],
)
def test_a_bad_file_is_refused_by_name(keys, cause):
    write(**keys)
    ran = unamalla_here("generate", "a.unamalla")
    assert ran.status == 2 and "a.unamalla" in ran.err and cause in " ".join(ran.err.split())
    assert listing() == ["a.unamalla"]
