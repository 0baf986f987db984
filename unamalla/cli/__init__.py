"""The `unamalla` command. Its modules import numerics only once the arguments are checked."""

import gc
import os
import sys

from unamalla.cli import interrupts, streams


def main() -> int:
    """Set this process up for one command, run it, and return its exit status."""
    # BLAS's threads are slow to start, and the kernels have their own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a few hundred thousand objects and no garbage.
    gc.set_threshold(200_000)
    try:
        interrupts.install()
        streams.install()
        from unamalla.cli.app import run

        return run(sys.argv[1:])
    except KeyboardInterrupt:
        return interrupts.STATUS
    finally:
        interrupts.ignore()
        gc.freeze()  # or the interpreter searches them all again as it exits
