"""`--help` in groups, with the options that most people need first."""

from typing import Any

from typer.core import TyperCommand

from unamalla.options import OPTIONS
from unamalla.options.record import Group

GROUPED = ("generate", "optimize", "morph", "batch")


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        """The arguments come first, and a command's own options stand among the common ones."""
        sections: dict[str, list[Any]] = {"Arguments": []} | {each.section: [] for each in Group}
        for each in self.get_params(ctx):
            group = OPTIONS[each.name].group if each.name in OPTIONS else Group.GRID
            title = "Arguments" if each.param_type_name == "argument" else group.section
            sections[title].append(each.get_help_record(ctx))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
