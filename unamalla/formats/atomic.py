"""Write a file whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from unamalla.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path with the same extension, which replaces `path` on success."""
    target = Path(os.path.realpath(path))  # a link keeps pointing at the file
    temporary = target.parent / f".unamalla-{os.urandom(6).hex()}{Path(path).suffix}"
    try:
        if not target.parent.is_dir():
            raise InputError(f"cannot write: there is no folder {Path(path).parent}", path)
        if target.exists() and not target.is_file():
            raise InputError("cannot write: it is a folder or a device, not a file", path)
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError("cannot write: the file is read-only", path)
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror or error}", path) from None
