"""Running many independent tasks: in this process, on local cores or on Dask.

A task's result depends only on the job and the task, so it is the same wherever and whenever it runs.
"""

import itertools
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import cloudpickle
import numpy as np
from loky import cpu_count
from loky.process_executor import TerminatedWorkerError
from threadpoolctl import threadpool_limits

from bayesrel.errors import DataError, whole
from bayesrel.workers.checkpoint import Checkpoint, Finished
from bayesrel.workers.cluster import cluster_pool, connected, threads_of
from bayesrel.workers.processes import NoWorkers, local_pool
from bayesrel.workers.progress import Progress

Job = Callable[[Any], Any]  # from a task to a result that JSON can hold
Tasks = Iterator[tuple[int, Any]]
Record = Callable[[list[Finished]], None]

TRIAL_SECONDS = 0.3  # spent in this process, to learn how long the work will take
WORTH_WORKERS = 4.0  # seconds of work; starting workers takes one or two
BATCH_SECONDS = 0.25  # long enough to hide the messages, and all that a kill can cost a worker
LARGEST_BATCH = 500
MAX_WORKERS = 256
ATTEMPTS = 3  # a worker may be killed once by chance, but work that kills it will always do so


class WorkersDied(DataError, RuntimeError):
    """The same work killed its worker every time."""


@dataclass(frozen=True)
class Runner:
    """Where tasks run, and whether progress is shown."""

    workers: int | None = None
    client: Any = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            whole("workers", self.workers, most=MAX_WORKERS)
            if self.client is not None:
                raise DataError("Give workers or client, not both: a cluster has its own workers.")

    def run(
        self,
        job: Job,
        task: Callable[[int], Any],
        count: int,
        keep: Callable[[int, Any], None],
        checkpoint: Checkpoint,
        title: str,
        first: int = 0,
    ) -> None:
        """Call ``keep(i, job(task(i)))`` once for each i below `count`, in any order.

        The checkpoint numbers the tasks from `first`, so that one file can hold several passes.
        """
        due = np.ones(count, bool)
        for number, result in checkpoint.finished(range(first, first + count)):
            if due[number - first]:
                keep(number - first, result)
                due[number - first] = False
        left = int(due.sum())
        with closing(Progress(title, count, count - left, self.progress)) as progress:

            def record(results: list[Finished]) -> None:
                checkpoint.add([(first + index, result) for index, result in results])
                for index, result in results:
                    keep(index, result)
                progress.advance(len(results))

            self._finish(job, ((int(i), task(int(i))) for i in np.flatnonzero(due)), left, record)

    def _finish(self, job: Job, tasks: Tasks, left: int, record: Record) -> None:
        if self.client is not None:
            with connected(self.client) as client, cluster_pool(client) as pool:
                _share(job, tasks, record, pool, partial(threads_of, client))
            return
        workers = min(int(self.workers or cpu_count()), left)
        if self.workers is None or workers <= 1:
            left = _work_here(job, tasks, left, record, to_the_end=workers <= 1)
        if left:
            _work_on_processes(job, tasks, left, record, workers)


def _work_here(job: Job, tasks: Tasks, left: int, record: Record, to_the_end: bool) -> int:
    """Run tasks in this process until it is clear that workers would pay; return how many are left."""
    with threadpool_limits(1):
        for done, (index, task) in enumerate(tasks):
            record([(index, job(task))])
            left -= 1
            if done == 0:
                start = time.monotonic()  # the first task also pays for imports and compiling
            elif not to_the_end:
                spent = time.monotonic() - start
                if spent > TRIAL_SECONDS and left > 1 and spent / done * left > WORTH_WORKERS:
                    break
    return left


def _work_on_processes(job: Job, tasks: Tasks, left: int, record: Record, workers: int) -> None:
    """Share the tasks among local workers. The death of one ends the pool, and a new pool carries on."""
    unfinished: dict[int, Any] = {}
    deaths = 0  # since any task last finished

    def remaining() -> Tasks:
        yield from list(unfinished.items())
        for index, task in tasks:
            unfinished[index] = task
            yield index, task

    def finish(results: list[Finished]) -> None:
        nonlocal deaths
        record(results)
        deaths = 0
        for index, _ in results:
            del unfinished[index]

    while True:
        try:
            with local_pool(workers) as pool:
                _share(job, remaining(), finish, pool, lambda: workers)
            return
        except NoWorkers:
            _work_here(job, remaining(), left, finish, to_the_end=True)
            return
        except TerminatedWorkerError as error:
            # Loky does not say whose work was fatal, so go on for as long as the work gets further.
            deaths += 1
            if deaths == ATTEMPTS:
                raise WorkersDied(
                    f"A worker process died {ATTEMPTS} times on the same work. "
                    "It may be short of memory; try fewer workers."
                ) from error


def _share(job: Job, tasks: Tasks, record: Record, pool: Executor, slots: Callable[[], int]) -> None:
    """Keep each worker two batches deep, so that memory does not grow with the work."""
    packed, size = cloudpickle.dumps(job), 1
    running: set[Future[Any]] = set()
    while True:
        room = 2 * max(slots(), 1) - len(running)
        batches = (list(itertools.islice(tasks, size)) for _ in range(room))
        running |= {pool.submit(_run_batch, packed, batch) for batch in batches if batch}
        if not running:
            return
        ended, running = wait(running, timeout=1, return_when=FIRST_COMPLETED)
        # Finished work is recorded before any error is raised.
        for future in sorted(ended, key=lambda future: future.exception() is not None):
            results, seconds = future.result()
            record(results)
            ideal = BATCH_SECONDS * len(results) / max(seconds, 1e-6)
            size = int(np.clip(ideal, 1, min(2 * size, LARGEST_BATCH)))


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Job:
    """Keep one copy of the job in a worker, and with it anything that the job has compiled."""
    job = pickle.loads(packed)
    threadpool_limits(1)
    return job


def _run_batch(packed: bytes, batch: list[tuple[int, Any]]) -> tuple[list[Finished], float]:
    job, start = _unpacked(packed), time.monotonic()
    return [(index, job(task)) for index, task in batch], time.monotonic() - start
