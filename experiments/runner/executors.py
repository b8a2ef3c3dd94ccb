"""Where tasks are done: on this machine, or on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import contextmanager

from experiments.runner.processes import stop_children
from wams.errors import InputError, missing_extra


@contextmanager
def local(jobs: int) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many tasks to give it at once. Each thread only waits for a child process."""
    with ThreadPoolExecutor(jobs) as threads:
        try:
            yield threads, jobs
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            stop_children()


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """As `local`, on the Dask cluster at `address`. Dask gives a lost worker's tasks to another."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            yield client.get_executor(pure=False), max(16, 2 * sum(client.nthreads().values()))
        except (KilledWorker, OSError, CancelledError) as error:
            raise InputError(f"the cluster failed ({error!r}); the same command resumes the sweep") from None
