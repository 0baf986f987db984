import numpy as np
import pytest
import shapely
import shapes
import twins
from hypothesis import given
from hypothesis import strategies as st

from unamalla.boundary.frame import Frame
from unamalla.boundary.shore import Shore
from unamalla.boundary.simplify import thinned
from unamalla.boundary.transfinite import rim_of, transfinite
from unamalla.boundary.vertices import through_vertices
from unamalla.functionals.energy import Energy
from unamalla.functionals.terms import named
from unamalla.meshing.outline.fit import crossings
from unamalla.meshing.outline.layout import Layout
from unamalla.meshing.outline.slide import Sliding


def flower():
    points = shapes.circle(400) * (1 + 0.2 * np.sin(np.arange(400) * np.pi / 40))[:, None]
    return Shore.along(points, Frame.around(points, False)).for_nodes(40)


def test_lost_area_matches_shapely():
    shore, t = flower(), 0.63 + np.arange(14) / 14
    expected = shapely.Polygon(shore.ring).symmetric_difference(shapely.Polygon(shore.at(t)))
    assert shore.losses(t).sum() == pytest.approx(expected.area, rel=1e-9)


def test_crossings_match_shapely():
    x = twins.wobbly(12, 14, noise=1.5)
    ring = rim_of(x)
    edges = shapely.linestrings(np.stack([ring, np.roll(ring, -1, 0)], 1))
    expected = shapely.crosses(edges[:, None], edges).sum(1)
    assert expected.any()
    np.testing.assert_array_equal(crossings(x), expected)


def test_the_sliding_gradient_matches_finite_differences():
    layout = Layout.spanning(flower(), 0.9 + np.arange(14) / 14, (4, 5))
    energy = Energy(named("smoothness-area", guard=0.2)._replace(softness=0.5))
    objective = Sliding(layout, energy, (9, 9), 0.5, np.ones(14, bool))
    z = objective.unknowns(layout).ravel()
    expected = twins.differences(lambda y: objective.evaluate(y)[0], z, 1e-7)
    np.testing.assert_allclose(objective.evaluate(z)[1], expected, rtol=1e-4, atol=1e-5)


def test_thinning_keeps_the_corners_of_a_dense_polygon():
    corners = np.array([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]) / 2
    dense = np.array(shapely.Polygon(corners).segmentize(0.001).exterior.coords)[:-1]
    np.testing.assert_array_equal(dense[thinned(dense, 6)], corners)


def test_transfinite_interpolation_reproduces_a_product_grid():
    x = np.stack(np.meshgrid([0.0, 1, 3, 7], [0.0, 2, 3], indexing="ij"))
    np.testing.assert_allclose(transfinite(rim_of(x), (4, 3)), x)


@given(st.sets(st.integers(1, 999), max_size=12), st.integers(0, 20))
def test_every_vertex_gets_a_node(inner, spare):
    vertices = np.array([0, *sorted(inner), 1000]) / 1000
    positions, nodes = through_vertices(np.linspace(0, 1, len(vertices) + spare), vertices)
    np.testing.assert_array_equal(positions[nodes], vertices)
    assert (np.diff(positions) > 0).all()
