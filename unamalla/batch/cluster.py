"""Run jobs on a Dask cluster whose workers have unamalla installed."""

import threading
from collections.abc import Generator, Sequence

from unamalla.batch.job import Job, Outcome, Work, execute, without_grid
from unamalla.errors import InputError, notice

# Dask may give a process several jobs at once, and their notices would mix.
_one_at_a_time = threading.Lock()


def run(
    jobs: Sequence[Job], address: str, work: Work = execute
) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job with its outcome, as they finish. Closing the generator cancels the rest."""
    if not jobs:
        return
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r} ({error})") from None
    with client:
        if not client.nthreads():
            notice("the cluster has no workers yet; waiting for some")
        running = {client.submit(_alone, work, job, pure=False): job for job in jobs}
        for future in as_completed(list(running), loop=client.loop):
            job = running.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                outcome = without_grid(job, "crashed", f"{type(error).__name__}: {error}")
            future.release()
            yield job, outcome


def _alone(work: Work, job: Job) -> Outcome:
    import numba

    numba.set_num_threads(1)
    with _one_at_a_time:
        return work(job)
