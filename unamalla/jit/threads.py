"""Kernels take a range of rows and release the GIL, so plain threads run them.

One compiled version serves any thread count, and a small grid never meets a thread.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

import numba

THREADED_NODES = 40_000


def over_rows(function: Callable[..., Any], first: int, stop: int, nodes: int, *rest: Any) -> None:
    """Call with (first, stop, *rest), split among threads if `nodes` are many."""
    if (threads := _threads(nodes)) == 1:
        function(first, stop, *rest)
    else:
        cuts = [first + (stop - first) * k // threads for k in range(threads + 1)]
        in_threads(function, [(*rows, *rest) for rows in pairwise(cuts)], nodes)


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


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process, since a forked child inherits no threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "unamalla")
