"""What Gmsh makes of a mesh's file."""

from contextlib import contextmanager

import gmsh
import numpy as np


@contextmanager
def opened(path=None):
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        # It remarks that its own prisms of a high order lack a table that is not needed here.
        gmsh.option.setNumber("General.AbortOnError", 0)
        gmsh.option.setNumber("Mesh.IgnorePeriodicity", 0)
        if path:
            gmsh.open(str(path))
        yield gmsh.model
    finally:
        gmsh.finalize()


def qualities(model, dimension, name):
    return model.mesh.getElementQualities(
        np.concatenate(model.mesh.getElements(dimension)[1]), name
    )


def size_of(model, dimension, entity=-1):
    """The length, area or volume of the elements, by Gauss's rule."""
    total = 0
    for kind in model.mesh.getElementTypes(dimension, entity):
        points, weights = model.mesh.getIntegrationPoints(
            kind, "CompositeGauss20" if dimension < 3 else "CompositeGauss8"
        )
        total += (
            model.mesh.getJacobians(kind, points, entity)[1].reshape(-1, len(weights)) @ weights
        ).sum()
    return total


def groups(model):
    """The size of each physical group."""
    return {
        model.getPhysicalName(dimension, tag): sum(
            size_of(model, dimension, entity)
            for entity in model.getEntitiesForPhysicalGroup(dimension, tag)
        )
        for dimension, tag in model.getPhysicalGroups()
        if dimension
    }
