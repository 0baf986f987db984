"""The largest input that is accepted."""

import os
from pathlib import Path

from unamalla.errors import InputError

MAX_NODES = 50_000_000
MAX_SIDE = 100_000
MAX_VERTICES = 5_000_000
MAX_COORDINATE = 1e60
BYTES_PER_NODE = 500


def check_size(m: int, n: int, bytes_per_node: int = BYTES_PER_NODE) -> None:
    """Refuse an m×n grid that is past the limits or would not fit in memory."""
    if max(m, n) > MAX_SIDE or m * n > MAX_NODES:
        raise InputError(
            f"a {m}x{n} grid is past the limit of {MAX_NODES:,} nodes and {MAX_SIDE:,} a side"
            f" (it would need about {m * n * bytes_per_node // 10**9:,} GB)"
        )
    needed, installed = m * n * bytes_per_node, machine_memory()
    if needed > installed:
        raise InputError(
            f"a {m}x{n} grid needs about {needed / 1e9:.1f} GB of memory"
            f" and this machine has {installed / 1e9:.1f} GB"
        )


def machine_memory() -> float:
    """Bytes of memory, within a container's allowance; infinite where the system does not say."""
    try:
        installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return float("inf")
    try:
        return min(installed, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return installed
