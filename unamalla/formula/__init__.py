"""Typed formulas with exact derivatives. The text is parsed here and never run as Python."""

from unamalla.formula.constraints import Constraints
from unamalla.formula.function import Formula, System, plane_function

__all__ = ["Constraints", "Formula", "System", "plane_function"]
