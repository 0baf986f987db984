"""A program that prints the curves and plane faces of a STEP or IGES file, as JSON.

It runs in a process of its own, since Gmsh keeps global state and a damaged file can crash it.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

# Points on a line, a conic and any other curve.
SAMPLES = {"Line": 2, "Circle": 9, "Ellipse": 9}
ON_SPLINE = 513


def described(path: str, kind: str) -> dict[str, Any]:
    import gmsh

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    model = gmsh.model
    model.occ.importShapes(path, False, kind)
    model.occ.synchronize()
    curves, faces = {}, []
    for _, tag in model.getEntities(1):
        (first,), (last,) = model.getParametrizationBounds(1, tag)
        t = np.linspace(first, last, SAMPLES.get(shape := model.getType(1, tag), ON_SPLINE))
        if shape != "Unknown":  # as the tip of a cone is
            points = model.getValue(1, tag, t).reshape(-1, 3)
            curves[tag] = {"shape": shape, "t": t.tolist(), "points": points.tolist()}
    for _, tag in model.getEntities(2):
        low, high = model.getParametrizationBounds(2, tag)
        lattice = np.stack(np.meshgrid(*np.linspace(low, high, 5).T), -1)
        faces.append(
            {
                "curves": [int(own) for own in model.getAdjacencies(2, tag)[1] if own in curves],
                "points": model.getValue(2, tag, lattice.ravel()).reshape(-1, 3).tolist(),
                "name": model.getEntityName(2, tag).rpartition("/")[2],
            }
        )
    return {"curves": curves, "faces": faces}


if __name__ == "__main__":
    Path(sys.argv[3]).write_text(json.dumps(described(*sys.argv[1:3])))
