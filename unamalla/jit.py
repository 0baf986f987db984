"""Compile kernels once, cache them on disk, and share large loops among threads.

Kernels take a range of rows and release the GIL, so plain threads run them: one compiled
version serves any thread count, and a small grid never meets a thread.
"""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

from unamalla.errors import notice

KERNEL_MODULES = (
    "functionals.triangles",
    "functionals.cells",
    "functionals.patches",
    "functionals.quads",
    "functionals.bounds",
    "lattice.cholesky",
    "lattice.groups",
    "shore.segments",
    "plans.polysquare.viterbi",
    "lattice.stencil.banded",
    "lattice.stencil.relaxation",
    "lattice.stencil.transfer",
)
# Modules whose code is compiled into those kernels.
INLINED_MODULES = (
    "jit",
    "functionals.formula",
    "functionals.cell_formula",
    "lattice.stencil.blocks",
)
THREADED_NODES = 40_000

# Full fastmath would assume that nothing is infinite, and barriers are.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
_kernels: list["Kernel"] = []
_compiling = threading.RLock()


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper for kernels, inlined so that their loops can be vectorised."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, forceinline=True, **options, **_OPTIONS)


class Kernel:
    """A function with one signature, compiled or loaded from the cache on first use."""

    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self.function, self.signature = function, signature
        self._compiled: Any = None
        _kernels.append(self)

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.compiled())(*arguments)

    def compiled(self) -> Any:
        with _compiling:
            if self._compiled is None:
                folder, theirs = cache_folder(), numba.config.CACHE_DIR
                numba.config.CACHE_DIR = str(folder or "")
                try:
                    self._compiled = self._loaded(folder)
                finally:
                    numba.config.CACHE_DIR = theirs
        return self._compiled

    def _loaded(self, folder: Path | None) -> Any:
        options = {"cache": bool(folder), "nogil": True, "no_cfunc_wrapper": True}
        build = numba.njit(self.signature, **options, **_OPTIONS)
        try:
            return build(self.function)
        except numba.core.errors.NumbaError:
            raise
        except Exception:  # unpickling a file that was cut short may raise anything
            module = self.function.__module__.rpartition(".")[2]
            pattern = f"*/{module}.*{self.function.__name__}-*.nb[ic]"
            if not (damaged := list(folder.glob(pattern)) if folder else []):
                raise
        notice("a cached kernel is damaged; compiling it again")
        for file in damaged:
            file.unlink(missing_ok=True)
        return build(self.function)

    def over_rows(self, first: int, stop: int, nodes: int, *arguments: Any) -> None:
        """Call with (first, stop, *arguments), split among threads if `nodes` are many."""
        if (threads := _threads(nodes)) == 1:
            self(first, stop, *arguments)
        else:
            cuts = [first + (stop - first) * k // threads for k in range(threads + 1)]
            in_threads(self, [(*rows, *arguments) for rows in pairwise(cuts)], nodes)


def in_threads(function: Callable[..., Any], calls: list[tuple[Any, ...]], nodes: int) -> None:
    """Make independent calls, at the same time if they work on many `nodes`."""
    own = len(calls) if _threads(nodes) == 1 else 1
    pending = [_pool(os.getpid()).submit(function, *arguments) for arguments in calls[own:]]
    for arguments in calls[:own]:
        function(*arguments)
    for task in pending:
        task.result()


def _threads(nodes: int) -> int:
    return numba.get_num_threads() if nodes >= THREADED_NODES else 1


def kernel(signature: str) -> Callable[[Callable[..., Any]], Kernel]:
    return lambda function: Kernel(function, signature)


@cache
def compile_all() -> None:
    """Fill the cache, so that no later run compiles whatever its options."""
    folder = cache_folder()
    if folder and (folder / "complete").exists():
        return
    if folder is None:
        notice("compiling kernels on every run, since no cache folder can be written")
        return
    notice("first run: compiling kernels, which later runs will reuse")
    for module in KERNEL_MODULES:
        import_module(f"unamalla.{module}")
    for each in _kernels:
        each.compiled()
    (folder / "complete").touch()


@cache
def cache_folder() -> Path | None:
    """A writable folder named after the sources, since numba misses edits to inlined helpers."""
    package = Path(__file__).parent
    stamp = hashlib.sha256(f"{numba.__version__} {llvmlite.binding.get_host_cpu_name()}".encode())
    for module in (*KERNEL_MODULES, *INLINED_MODULES):
        source = package / f"{module.replace('.', '/')}.py"
        stamp.update(f"{source} {source.stat().st_mtime_ns} {source.stat().st_size}".encode())
    for home in _cache_homes(package):
        folder = home / f"kernels-{stamp.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_homes(package: Path) -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "unamalla")
    yield package / "__pycache__"
    try:
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "unamalla")
        # The cache is code: in a shared place, trust only a folder that is ours alone.
        private = Path(tempfile.gettempdir(), f"unamalla-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
    except (AttributeError, OSError, RuntimeError):
        return
    if status.st_uid == os.getuid() and not status.st_mode & 0o077:
        yield private


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process, since a forked child inherits no threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "unamalla")
