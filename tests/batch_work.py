"""Work for a batch's workers, which must be able to import it."""

import os

from unamalla.batch.job import without_grid


def die_on_fatal(job):
    if job.name == "fatal":
        os._exit(9)
    return without_grid(job, "ok", str(os.getpid()))
