"""Small drawings with true curves, as their programs save them."""

import ezdxf
import numpy as np
import shapely


def dxf(path, draw):
    document = ezdxf.new()
    draw(document.modelspace())
    document.saveas(path)
    return path


def disc(space):
    space.add_circle((3, 1), 2)


def shaft(space):
    """With a fillet of radius 2 about (12, 42)."""
    space.add_lwpolyline([(12, 40), (15, 40), (15, 0), (0, 0), (0, 80), (10, 80), (10, 42)])
    space.add_arc((12, 42), 2, 180, 270)


def box(space, x, y, width, height, turn=0):
    corners = (
        x + 1j * y + np.exp(1j * turn) * np.array([0, width, width + 1j * height, 1j * height])
    )
    space.add_lwpolyline(np.c_[corners.real, corners.imag].tolist(), close=True)


def slot(space, x, y, length, radius, turn=0):
    ends = x + 1j * y + np.exp(1j * turn) * np.array([-1j, -1j, 1j, 1j]) * radius
    ends += np.exp(1j * turn) * np.array([0, length, length, 0])
    space.add_lwpolyline(np.c_[ends.real, ends.imag, [0, 1, 0, 1]].tolist(), "xyb", close=True)


def arrangement(seed, overlapping=False):
    """Draws boxes, discs and slots in a frame: apart or nested, or else across each other."""

    def draw(space):
        random, taken = np.random.default_rng(seed), []
        box(space, 0, 0, 10, 7)
        for _ in range(random.integers(3, 6) if overlapping else 14):
            x, y, a, b = random.uniform((1, 1, 0.3, 0.1), (9, 6, 3, 1.5)).round(1)
            kind, turn = random.integers(3), random.choice([0, np.pi / 2, random.uniform(0, 3)])
            way = np.exp(1j * turn)
            spine = shapely.LineString([(x, y), (x + a * way.real, y + a * way.imag)])
            shape = [
                spine.buffer(b, single_sided=True),
                shapely.Point(x, y).buffer(b),
                spine.buffer(b / 2),
            ][kind]
            others = [shapely.box(0, 0, 10, 7), *taken * (not overlapping)]
            if all(shape.boundary.distance(other.boundary) > 0.02 for other in others):
                taken.append(shape)
                if kind == 1:
                    space.add_circle((x, y), b)
                else:
                    (slot if kind else box)(space, x, y, a, b / (1 + bool(kind)), turn)

    return draw


def membrane(space):
    """NAFEMS LE1: a quarter of an elliptic ring, in millimetres."""
    for layer, a, b in (("inner", 2000, 1000), ("loaded", 3250, 2750)):
        space.add_ellipse((0, 0), (a, 0), b / a, 0, np.pi / 2, dxfattribs={"layer": layer})
    space.add_line((2000, 0), (3250, 0), dxfattribs={"layer": "bottom"})
    space.add_line((0, 1000), (0, 2750), dxfattribs={"layer": "left"})


def channel(space):
    space.add_lwpolyline([(0, 0), (2.2, 0), (2.2, 0.41), (0, 0.41)], close=True)
    space.add_circle((0.2, 0.2), 0.05)


def half_disc(space):
    space.add_arc((0, 0), 1, 0, 180)
    space.add_line((-1, 0), (1, 0))
