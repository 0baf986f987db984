"""Functions that numba compiles."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.types import unliteral

from unamalla.errors import notice
from unamalla.jit.cache import QuickCache, cache_folder
from unamalla.jit.threads import over_rows

# Full fastmath would assume that nothing is infinite, and barriers are.
OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}
_compiling = threading.RLock()


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper for kernels, inlined so that their loops can be vectorised."""
    helper = numba.njit(function, forceinline=True, no_cpython_wrapper=True, _nrt=False, **OPTIONS)
    # Or it would be compiled again for each constant that it is called with.
    typed = helper.get_call_template
    helper.get_call_template = lambda given, named: typed(tuple(map(unliteral, given)), named)
    return helper


def kernel(signature: str, allocates: bool = False) -> Callable[[Callable[..., Any]], "Kernel"]:
    """Only one that `allocates` arrays counts references, which slows its loops and compiling."""
    return lambda function: Kernel(function, signature, allocates)


class Kernel:
    """A function with one signature, compiled or loaded from the cache on first use."""

    def __init__(self, function: Callable[..., Any], signature: str, allocates: bool) -> None:
        self.function, self.signature, self.allocates = function, signature, allocates
        self.name = f"{function.__module__.removeprefix('unamalla.')}.{function.__name__}"
        self._compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.compiled())(*arguments)

    def over_rows(self, first: int, stop: int, nodes: int, *arguments: Any) -> None:
        over_rows(self, first, stop, nodes, *arguments)

    def compiled(self) -> Any:
        with _compiling:
            self._compiled = self._compiled or self._loaded(cache_folder())
        return self._compiled

    def _loaded(self, folder: Path | None) -> Any:
        try:
            return self._built(folder)
        except numba.core.errors.NumbaError:
            raise
        except Exception:  # unpickling a file that was cut short may raise anything
            if not (damaged := files_of(self.name, folder)):
                raise
        notice("a cached kernel is damaged; compiling it again")
        for file in damaged:
            file.unlink(missing_ok=True)
        return self._built(folder)

    def _built(self, folder: Path | None) -> Any:
        built = numba.njit(self.function, nogil=True, _nrt=self.allocates, **OPTIONS)
        if folder:
            theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder / self.name)
            try:
                built._cache = QuickCache(self.function)
            finally:
                numba.config.CACHE_DIR = theirs
        built.compile(self.signature)
        built.disable_compile()
        return built


def files_of(name: str, folder: Path | None) -> list[Path]:
    """What the cache has for the kernel of this name."""
    return list((folder / name).glob("*/*.nb[ic]")) if folder else []
