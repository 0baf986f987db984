"""The statements of a .geo script that are known to leave its geometry alone. Only they are
skipped.
"""

import re

from unamalla.errors import InputError
from unamalla.formats.contours.geo_syntax import Reader
from unamalla.formats.text import quoted

_COMMANDS = re.compile(
    r"Transfinite|Recombine|Field|Background|Characteristic|Color|Smoother|Coherence|Printf|View"
    r"|Hide|Show|Periodic|Compound|Reverse(Mesh)?|Save|BoundaryLayer|Draw|Warning|BoundingBox"
    r"|Mesh(Size|Algorithm|SizeFromBoundary)?|(Refine|Optimize|Recombine)Mesh|Set(Order|Name)"
    r"|RenumberMesh(Nodes|Elements)|SyncModel"
)
# Options of the screen and of the mesh, and the few of the geometry that are as harmless.
_OPTIONS = re.compile(
    r"(General|Mesh|View|Print|Solver|PostProcessing)\.\w+"
    r"|Geometry\.((Point|Curve|Line|Surface|Volume|Label|Color|Light|Highlight|Copy|Double|Extrude)\w*"
    r"|Normals|Tangents|Clip|NumSubEdges|AutoCoherence|Tolerance|OrientedPhysicals|OCCParallel"
    r"|OCCTargetUnit|OCCBoundsUseStl)"
)
# Others are harmless at these values.
_USUAL = {
    "Mesh.MeshOnlyVisible": 0,
    "Geometry.ScalingFactor": 1,
    "Geometry.OldCircle": 0,
    "Geometry.OldNewReg": 1,
    "Geometry.OCCBooleanPreserveNumbering": 1,
    "Geometry.ToleranceBoolean": 0,
}


def is_assignment(words: Reader) -> bool:
    """After the first word. Gmsh's own, like `Sphere(1) =` and `View[0].Name =`, have a capital."""
    name = words.words[0]
    if not any(word[-1] == "=" or word in ("++", "--") for word in words.words):
        return False
    if words.peek() == "(":
        return name[0].islower() or words.peek(1) == ")" or name in words.names
    if words.peek() == "[":
        return name not in ("View", "Field")
    return words.peek() in ("=", "+=", "-=", "*=", "/=", "++", "--")


def skip(words: Reader) -> None:
    """Or refuse it by name."""
    name = words.words[0]
    if words.accept("."):
        name += f".{words.take()}"
        if name in _USUAL:
            is_harmless = words.take() == "=" and words.number() == _USUAL[name]
        else:
            is_harmless = bool(_OPTIONS.fullmatch(name))
    else:
        has_sizes = name == "Merge" and words.peek().endswith('.pos"')
        is_harmless = has_sizes or bool(_COMMANDS.fullmatch(name))
    # An increment inside it would change a variable.
    if not is_harmless or {"++", "--"} & {*words.words}:
        raise refusal(name)


def refusal(name: str) -> InputError:
    return InputError(
        f"cannot read {quoted(name)}: a .geo file is read as plane data, and is not run"
    )
