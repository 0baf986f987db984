#!/usr/bin/env python3
"""Write the example grids in meshes/, and the manual's pictures of them."""

from pathlib import Path

from PIL import Image

import unamalla
from unamalla.plots import save_contact_sheet, save_plot

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"


def generate(name: str, size: tuple[int, int] | None, **options: object) -> unamalla.Result:
    result = unamalla.generate(unamalla.read_contour(ROOT / "contours" / name), size, **options)
    if result.problem:
        raise SystemExit(f"{name}: {result.problem}")
    return result


def main() -> None:
    (ROOT / "meshes").mkdir(exist_ok=True)
    for name, size, target in (
        ("cat.con", (21, 21), "cat.red"),
        ("figure_b1.con", (8, 33), "figure_b1.vtk"),
        ("great_britain.con", (30, 20), "great_britain.npz"),
    ):
        unamalla.write_grid(ROOT / "meshes" / target, generate(name, size).grid)
    save_plot(IMAGES / "summary.png", generate("cat.con", (40, 40)))
    gallery = ("cat.con", "great_britain.con", "figure_b1.con")
    save_contact_sheet(
        IMAGES / "gallery.png", [(name, generate(name, None).grid) for name in gallery]
    )
    controls = {
        "--around 0.6,0.6,0.3": {"density": unamalla.density_around([(0.6, 0.6)], 0.3)},
        "--wall 1:0.004": {"walls": [unamalla.Wall(1, 0.004)]},
        "--orthogonality 5": {"orthogonality": 5},
    }
    grids = [(flag, generate("l_shape.con", (30, 30), **kw).grid) for flag, kw in controls.items()]
    save_contact_sheet(IMAGES / "control.png", grids)
    for name in ("summary.png", "gallery.png", "control.png"):  # a palette makes them far smaller
        Image.open(IMAGES / name).convert("RGB").quantize().save(IMAGES / name, optimize=True)


if __name__ == "__main__":
    main()
