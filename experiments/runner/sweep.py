"""Run every instance of a suite through every method, storing each run as it ends."""

import logging
import re
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

from experiments.methods import warm_up
from experiments.programs.running import stop_programs
from experiments.progress import status_line
from experiments.report.folder import require_own_files
from experiments.report.write import write_report
from experiments.runner.child import stop_children
from experiments.runner.judge import perform
from experiments.runner.tasks import Task, plan_tasks
from experiments.store import Run, Store, Sweep
from instances.suites.suite import Suite
from wams.errors import InputError, missing_extra
from wams.writing.formatting import printable

_log = logging.getLogger("wams")
_SECONDS_BETWEEN_LINES = 15  # of progress, where no terminal can redraw one line


def run_sweep(
    suite: Suite,
    folder: Path | None,
    jobs: int = 1,
    scheduler: str | None = None,
    quiet: bool = False,
    force: bool = False,
) -> int:
    """Returns the exit status. `quiet` prints no tables, and `force` repeats the runs that are stored."""
    if not 1 <= jobs <= 1024:
        raise InputError(f"--jobs must be from 1 to 1024, not {jobs}")
    tasks = list(plan_tasks(suite))
    store = Store(folder or default_folder(suite))
    require_own_files(store.folder)
    store.create()
    sweep = Sweep(suite.name, suite.is_audit, [(task.key, task.instance) for task in tasks]).portable()
    store.save_sweep(sweep)
    for key, problem in {task.problem_key: task.problem for task in tasks}.items():
        store.save_problem(key, problem)
    distinct = {task.key: task for task in tasks}

    def is_due(task: Task) -> bool:
        return force or store.load(task.key) is None

    missing = list(filter(is_due, distinct.values()))
    if stored := len(distinct) - len(missing):
        _log.warning("%d of %d runs are in %s already.", stored, len(distinct), store.folder)
    try:
        if missing:
            _run_missing(missing, is_due, store, jobs, scheduler)
    except KeyboardInterrupt:
        _log.warning("Stopped. Finished runs are in %s, and the same command resumes.", store.folder)
        raise
    return write_report(store, sweep, quiet=quiet)


def default_folder(suite: Suite) -> Path:
    return Path("results") / re.sub(r"[^\w-]", "_", suite.name)


def _run_missing(
    tasks: list[Task], is_due: Callable[[Task], bool], store: Store, jobs: int, scheduler: str | None
) -> None:
    """A task that another runner has stored by its turn is no longer due."""
    if scheduler is None:
        for task in tasks:
            if not task.command and not task.printed:
                warm_up(task.method, task.problem)  # compile once, not in every child
    where = _local_executor(jobs) if scheduler is None else _cluster_executor(scheduler)
    last_printed = time.monotonic()
    with where as (executor, at_once), status_line() as show:
        for done, (task, run) in enumerate(_completed(filter(is_due, tasks), executor, at_once), start=1):
            store.save(task.key, run)
            show(progress := f"[{done}/{len(tasks)}] {task.instance.name}")
            if not sys.stderr.isatty() and time.monotonic() - last_printed > _SECONDS_BETWEEN_LINES:
                print(printable(progress), file=sys.stderr)
                last_printed = time.monotonic()


def _completed(waiting: Iterator[Task], executor: Executor, at_once: int) -> Iterator[tuple[Task, Run]]:
    """Run the tasks and yield each as it ends."""
    running: dict[Future[Run], Task] = {}
    while True:
        while len(running) < at_once and (task := next(waiting, None)):
            running[executor.submit(perform, task)] = task
        if not running:
            return
        # On Windows a wait without a timeout does not see Ctrl-C.
        for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()


@contextmanager
def _local_executor(jobs: int) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many tasks to give it at once. Each thread only waits for a child process."""
    with ThreadPoolExecutor(jobs) as threads:
        try:
            yield threads, jobs
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            stop_children()
            stop_programs()


@contextmanager
def _cluster_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """As `_local_executor`, on the Dask cluster at `address`.

    Dask gives a lost worker's tasks to another, so only the runner stores results. It gives up on a task
    after three losses.
    """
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
