"""Checks on file names, made before any work so that none is wasted."""

import os
from collections.abc import Collection, Sequence
from itertools import count, product
from pathlib import Path

from unamalla.errors import InputError
from unamalla.formats.grids.table import ending_of, writer_of
from unamalla.options.keywords import Keywords, files_named
from unamalla.plots.views import PAGE

PICTURES = (".png", ".svg", ".pdf", PAGE)


def check_target(path: Path, kind: str, extensions: Collection[str]) -> None:
    """Refuse a path to which a file of this kind could not be written."""
    if path.is_dir():
        raise InputError("is a folder; give the name of a file", path)
    if path.suffix.lower() not in extensions:
        raise InputError(f"the name of {kind} must end in {', '.join(extensions)}", path)
    folder = path.parent
    if writer_of(path) == "openfoam" and not folder.exists():  # the case's own folder is made
        folder = folder.parent
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}", path)
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"the folder {folder.absolute()} is not writable", path)
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise InputError("is read-only, or not an ordinary file", path)


def check_inputs(sources: Sequence[Path], keywords: Keywords, targets: Sequence[Path]) -> None:
    """No target may be one of the sources, or a file that an option names."""
    for source, target in product([*sources, *files_named(keywords)], targets):
        if target.exists() and source.exists() and target.samefile(source):
            raise InputError("is also an input, which would be lost; choose another name", target)
        if (
            writer_of(target) == "delft3d"
            and source.resolve() == target.with_suffix(".dep").resolve()
        ):
            raise InputError(
                f"would replace {source}, which is an input; choose another name", target
            )


def unused(path: Path, tag: str = "") -> Path:
    """nameTAG.ext or, if it is taken, the first free one of nameTAG-2.ext and so on."""
    ending = ending_of(path)
    stem = path.name.removesuffix(ending) + tag
    numbered = (path.with_name(stem + f"-{n}" * (n > 1) + ending) for n in count(1))
    return next(name for name in numbered if not os.path.lexists(name))
