"""One timed job for the benchmark, in a process of its own, through the public interface alone.

`probes.py generate CONTOUR KEYWORDS` or `probes.py optimize GRID` prints one line of JSON.
With `repeated_` before the job, it prints the least time of several runs.
"""

import gc
import hashlib
import json
import logging
import re
import sys
import time
import timeit
from functools import partial
from pathlib import Path

import unamalla

LAKE = Path(__file__).resolve().parents[1] / "contours" / "lake_superior.geojson"


def peak_bytes() -> int:
    """Unlike `getrusage`, this does not inherit the parent's peak."""
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def main(job: str, path: str, keywords: str = "{}") -> None:
    logging.disable(logging.WARNING)
    options = json.loads(keywords)
    if job.startswith("repeated_"):
        read = unamalla.read_grid if job.endswith("optimize") else unamalla.read_contour
        work = partial(getattr(unamalla, job.removeprefix("repeated_")), read(path), **options)
        return print(
            min(
                timeit.repeat(
                    work,
                    "gc.enable()",
                    number=1,
                    repeat=30 if job.endswith("optimize") else 4,
                    globals={"gc": gc},
                )
            )
        )
    # A small run first, to load the kernels.
    if job == "optimize":
        given = unamalla.read_grid(path)
        unamalla.optimize(unamalla.Grid(given.nodes[:: len(given.nodes) // 40, ::25]))
    else:
        given = unamalla.read_contour(path)
        small = {"cells": 300} if "cells" in options else {"size": (30, 30)}
        # Another outline if this has many holes, or its plan would count as idle memory.
        unamalla.generate(LAKE if len(given.holes) > 20 else given, **options | small)
    idle, began = peak_bytes(), time.perf_counter()
    result = getattr(unamalla, job)(given, **options)
    seconds, used = time.perf_counter() - began, peak_bytes() - idle
    grids = getattr(result.grid, "grids", [result.grid])
    found = {
        "seconds": seconds,
        "memory": used,
        "digest": hashlib.sha256(b"".join(grid.nodes.tobytes() for grid in grids)).hexdigest(),
        "bytes": used / sum(grid.shape[0] * grid.shape[1] for grid in grids),
        "steps": sum(step.size == grids[0].shape for step in result.history),
        "value": result.value,
        "mismatch": result.mismatch,
        "worst": result.quality.min_scaled_jacobian,
        "problem": result.problem,
    }
    print(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
