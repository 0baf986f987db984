"""The largest input that is accepted."""

import os
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from unamalla.errors import InputError

MAX_NODES = 50_000_000
MAX_SIDE = 100_000
MAX_ORDER = 12
MAX_BLOCKS = 100_000
# Of a region that is to be cut into blocks.
MAX_ISLANDS = 5000
MAX_FACES = 2000
MAX_VERTICES = 5_000_000
MAX_COORDINATE = 1e60
MAX_CRS_LENGTH = 20_000
BYTES_PER_NODE = 500
# While the fit moves a cell: its matrix, and its share of the factor.
BYTES_PER_FITTED_CELL = 5000


def check_size(m: int, n: int, bytes_per_node: int = BYTES_PER_NODE, fitted: int = 0) -> None:
    """Refuse an m×n grid that is past the limits or would not fit in memory."""
    needed = m * n * bytes_per_node + fitted * BYTES_PER_FITTED_CELL
    if max(m, n) > MAX_SIDE or m * n > MAX_NODES:
        raise InputError(
            f"a {m}x{n} grid is past the limit of {MAX_NODES:,} nodes and {MAX_SIDE:,} a side"
            f" (it would need about {needed // 10**9:,} GB)"
        )
    _check_memory(f"a {m}x{n} grid", needed)


def check_block_count(count: int) -> None:
    if not 1 <= count <= MAX_BLOCKS:
        raise InputError(f"a grid has from 1 to {MAX_BLOCKS:,} blocks, not {count:,}")


def check_blocks(
    shapes: Sequence[tuple[int, int]], bytes_per_node: int = BYTES_PER_NODE, planes: int = 1
) -> None:
    """Refuse blocks that are past the limits or would not fit in memory, alone or together."""
    check_block_count(len(shapes))
    check_size(*max(shapes, key=max), bytes_per_node)
    nodes = planes * sum(m * n for m, n in shapes)
    if nodes > MAX_NODES:
        raise InputError(f"the blocks' {nodes:,} nodes are past the limit of {MAX_NODES:,}")
    _check_memory(f"a grid of {nodes:,} nodes", nodes * bytes_per_node)


def _check_memory(what: str, needed: int) -> None:
    if needed > (installed := machine_memory()):
        raise InputError(
            f"{what} needs about {needed / 1e9:.1f} GB of memory"
            f" and this machine has {installed / 1e9:.1f} GB"
        )


@cache
def machine_memory() -> float:
    """Bytes of memory, within a container's allowance; infinite where the system does not say."""
    if sys.platform == "win32":
        import ctypes

        kilobytes = ctypes.c_ulonglong()
        told = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return 1024 * kilobytes.value if told else float("inf")
    try:
        installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (ValueError, OSError):
        return float("inf")
    try:
        return min(installed, int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    except (OSError, ValueError):
        return installed
