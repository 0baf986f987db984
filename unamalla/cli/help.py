"""`--help` in groups, with the options that most people need first."""

from typing import Any

from typer.core import TyperCommand

_GROUPS = {
    "Common": (
        "output formats layout preset cells cell_size size sizes weights jobs scheduler plot view"
        " json quiet help"
    ),
    "The outline": "feature geographic crs corners holes max_mismatch boundary",
    "Bounds on every cell": (
        "min_scaled_jacobian max_skew max_size_ratio max_aspect_ratio max_cosine min_alpha"
    ),
    "Finer cells": "wall around density density_power density_crs spacing",
    "A body in a flow (--layout o or c)": "farfield reynolds y_plus",
    "Depths": "depth depth_crs depth_positive min_depth max_rx0",
    "The form of the files": "binary record_markers two_planes neutral_map",
    "The solver": (
        "orthogonality boundary_orthogonality functional weight guard method presmooth"
        " componentwise animate"
    ),
}
GROUPED = ("generate", "optimize", "batch")


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        """What is in no group, like the arguments, comes first."""
        rows = {each.name: each.get_help_record(ctx) for each in self.get_params(ctx)}
        groups = {
            title: [rows.pop(name) for name in names.split() if name in rows]
            for title, names in _GROUPS.items()
        }
        for title, group in ({"Arguments": list(rows.values())} | groups).items():
            if group:
                with formatter.section(title):
                    formatter.write_dl(group)
