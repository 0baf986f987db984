"""The table of commands, and what turns their outcome into an exit status."""

import inspect
import traceback
from collections.abc import Callable, Sequence
from dataclasses import is_dataclass
from importlib import import_module
from typing import Annotated, Any

import typer

from unamalla import __version__
from unamalla.cli import interrupts, terminal
from unamalla.cli.flags import Options
from unamalla.cli.help import GROUPED, GroupedHelp
from unamalla.errors import InputError, NoGrid
from unamalla.formats import ledger

# Each command is the function of its name in this module of the package.
COMMANDS = {
    "generate": "meshing",
    "optimize": "meshing",
    "quality": "quality",
    "plot": "files",
    "convert": "files",
    "refine": "files",
    "morph": "meshing",
    "edit": "files",
    "batch": "batch",
    "minimize": "toolbox",
    "solve": "toolbox",
}
BAD_INPUT, INTERNAL_ERROR = 2, 70


def run(arguments: Sequence[str]) -> int:
    # Typer prepares every option of every command that it is given, which takes time.
    names = [name for name in arguments[:1] if name in COMMANDS] or list(COMMANDS)
    try:
        with terminal.showing_notices():
            command = typer.main.get_command(_application(names))
            command.main(list(arguments), prog_name="unamalla")
    except SystemExit as end:
        return int(end.code or 0)
    except Exception as error:
        return interrupts.STATUS if interrupts.pressed else _failure(error)
    return 0


def _failure(error: Exception) -> int:
    match error:
        case NoGrid():
            terminal.say(f"error: {error}; no grid was written")
            return 1
        case InputError():
            terminal.say(f"error: {error}")
        case OSError():
            terminal.say(f"error: {InputError(error.strerror or str(error), error.filename)}")
        case MemoryError():
            terminal.say("error: out of memory; try a smaller grid")
        case _:
            traceback.print_exception(error)
            terminal.say("error: this is a fault in unamalla, not in your input")
            return INTERNAL_ERROR
    return BAD_INPUT


def _application(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_unamalla)
    for name in names:
        command = getattr(import_module(f"unamalla.cli.{COMMANDS[name]}"), name)
        app.command(name, cls=GroupedHelp if name in GROUPED else None)(_spread(command))
    return app


def _show_version(asked: bool) -> None:
    if asked:
        terminal.out(f"unamalla {__version__}")
        raise typer.Exit


def _unamalla(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Convex, smooth, structured grids on irregular plane regions.

    Start with: unamalla generate CONTOUR -o grid.vtk --plot grid.png

    Exit status: 0 the grid is convex and within all that was asked; 1 it is written, but is not;
    2 bad input or usage; 130 interrupted.
    """


def _spread(command: Callable[..., Any]) -> Callable[..., Any]:
    """Turn each parameter that is a dataclass, or some of the table's options, into its flags."""
    flat: list[inspect.Parameter] = []
    groups: dict[str, tuple[Callable[..., Any], list[inspect.Parameter]]] = {}
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        kind: Any = parameter.annotation
        if isinstance(options := getattr(kind, "__metadata__", [None])[0], Options):
            groups[name] = options, options.parameters
        elif inspect.isclass(kind) and is_dataclass(kind):
            groups[name] = kind, list(inspect.signature(kind).parameters.values())
        parts = groups[name][1] if name in groups else [parameter]
        flat += [part.replace(kind=part.KEYWORD_ONLY) for part in parts]

    def call(**flags: Any) -> Any:
        gathered = {
            name: gather(**{part.name: flags.pop(part.name) for part in parts})
            for name, (gather, parts) in groups.items()
        }
        with ledger.kept():
            return command(**flags, **gathered)

    call.__doc__ = command.__doc__
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    vars(call)["__signature__"] = inspect.Signature(flat)
    return call
