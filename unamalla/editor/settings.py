"""The panel's fields. Each is an option of `generate`, and the command's own code reads it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from unamalla.cli import density, flags, parse
from unamalla.errors import InputError
from unamalla.formats.contours.project import SETTINGS, as_flags, as_text
from unamalla.geometry.relocation import Region
from unamalla.options import (
    BODY_LAYOUTS,
    FUNCTIONALS,
    HOLE_MODES,
    LAYOUTS,
    METHODS,
    PRESETS,
    SolverOptions,
)


class Field(NamedTuple):
    """The first of the `choices` is the default."""

    tab: str
    label: str
    hint: str = ""
    choices: tuple[str, ...] = ()


FIELDS = {
    "layout": Field("Grid", "Layout", choices=("default", "auto", *LAYOUTS, *BODY_LAYOUTS)),
    "preset": Field("Grid", "Preset", choices=("none", *PRESETS)),
    "cells": Field("Grid", "Cells", "about this many in the region, like 4000"),
    "cell_size": Field("Grid", "or cell size", "a cell's edge; in metres on a map in degrees"),
    "size": Field("Grid", "or nodes", "along sides 1 and 2, like 40x30"),
    "holes": Field("Grid", "Holes", choices=HOLE_MODES),
    "max_mismatch": Field("Grid", "Mismatch ≤", "the share of the area to get wrong, like 0.5%"),
    "min_scaled_jacobian": Field("Bounds", "Scaled Jacobian ≥", "the sine of an angle, like 0.5"),
    "min_alpha": Field("Bounds", "α ≥", "a corner triangle's area over the mean, like 0.1"),
    "max_skew": Field("Bounds", "Skew ≤", "degrees from a right angle, like 30"),
    "max_size_ratio": Field("Bounds", "Size ratio ≤", "of two neighbours' areas, like 1.5"),
    "max_aspect_ratio": Field("Bounds", "Aspect ratio ≤", "of two edges of a cell, like 5"),
    "max_cosine": Field("Bounds", "Cosine ≤", "between a cell's mid-lines, like 0.04"),
    "wall": Field("Control", "Wall layers", "NAME:HEIGHT[:GROWTH], like 1:0.01 hole1:0.02:1.1"),
    "density": Field("Control", "Density", "a formula like 1 + 9*exp(-x^2), or a table's file"),
    "around": Field("Control", "Denser at", "X,Y,RADIUS[,FACTOR], with a space between places"),
    "boundary": Field("Control", "Names", "NAME=WHERE, like inlet=x=0 island=hole1"),
    "farfield": Field("Control", "Far field", "for o and c: its radius in body lengths, like 20"),
    "reynolds": Field("Control", "Reynolds", "for o and c: sets the first cell's height, like 6e6"),
    "y_plus": Field("Control", "y+", "that height in wall units; 1 if empty"),
    "functional": Field("Solver", "Functional", choices=tuple(FUNCTIONALS)),
    "weight": Field("Solver", "Weight w", "the share of the functional's first term; 0.5 if empty"),
    "orthogonality": Field("Solver", "Orthogonality", "a weight for right angles, like 5"),
    "method": Field("Solver", "Method", choices=METHODS),
    "presmooth": Field("Solver", "Pre-smooth", choices=("no", "yes")),
    "componentwise": Field("Solver", "Component-wise", choices=("no", "yes")),
}
_OF_OPTIMIZE = {"weight", *vars(flags.Bounds()), *vars(flags.Solver())}


@dataclass(frozen=True)
class Settings:
    """The text of each field that is not at its default. It may be half typed."""

    texts: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Settings":
        return cls().changed(**{name: _text(value) for name, value in values.items()})

    def __getitem__(self, name: str) -> str:
        return self.texts.get(name, _default(name))

    def changed(self, **texts: str) -> "Settings":
        merged = {name: texts.get(name, self[name]) for name in FIELDS}
        return Settings({name: text for name, text in merged.items() if text != _default(name)})

    def only(self, *names: str) -> "Settings":
        return Settings({name: text for name, text in self.texts.items() if name in names})

    def with_name(self, boundary: str) -> "Settings":
        return self.changed(boundary=f"{self['boundary']} {boundary}".strip())

    @property
    def for_optimize(self) -> "Settings":
        return self.only(*_OF_OPTIMIZE)

    @property
    def one_block(self) -> bool:
        layout = self["layout"]
        return layout == "single" or (layout == "default" and "preset" not in self.texts)

    @property
    def values(self) -> dict[str, Any]:
        """As the command's options and the editor's file have them."""
        return {name: _value(name, text) for name, text in self.texts.items() if text.strip()}

    @property
    def flags(self) -> list[str]:
        return as_flags(self.values)

    def solving(self, region: Region) -> dict[str, Any]:
        """The keywords that `generate` and `optimize` share."""
        options = self._group(flags.Bounds).keywords() | self._group(flags.Solver).keywords()
        weight = SolverOptions(weight=self.values.get("weight", SolverOptions.weight)).weight
        return density.over(region, options) | {"weight": weight}

    def generating(self, region: Region) -> dict[str, Any]:
        values = self.values
        return {
            "size": parse.size(values["size"]) if "size" in values else None,
            "boundaries": parse.boundaries(values.get("boundary", [])),
            **self._group(flags.Outline).keywords("size" in values, ()),
            **self.solving(region),
        }

    def _group(self, group: Any) -> Any:
        return group(**self.only(*(member.name for member in fields(group))).values)


def _default(name: str) -> str:
    return (*FIELDS[name].choices, "")[0]


def _text(value: Any) -> str:
    if isinstance(value, list):
        return " ".join("".join(item.split()) for item in value)
    return ("no", "yes")[value] if isinstance(value, bool) else as_text(value)


def _value(name: str, text: str) -> Any:
    kind = SETTINGS[name]
    if kind not in (int, float):
        return {str: text.strip(), list: text.split(), bool: text == "yes"}[kind]
    try:
        return kind(text.replace(",", "."))
    except ValueError:
        what = f"{'whole ' * (kind is int)}number"
        raise InputError(f"the field “{FIELDS[name].label}” takes a {what}, not {text!r}") from None
