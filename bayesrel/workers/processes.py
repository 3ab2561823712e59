"""Worker processes on this machine, from loky, which neither forks nor runs the user's script again.

What is added here keeps the workers quiet, and ends them with their parent.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any

import loky
from loky.backend import get_context
from loky.backend import resource_tracker as loky_resource_tracker

STDOUT, STDERR = 1, 2
MAX_ON_WINDOWS = 60  # it waits on at most 63 handles, of which loky needs a few for itself
SAFE_PATH = {"PYTHONSAFEPATH": "1"}  # a random.py in the current folder must not pass for Python's own
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Loky would take a worker's compiled models for a leak, and restart it with a warning.
NO_LEAK_LIMIT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


class NoWorkers(Exception):
    """This process cannot have workers."""


@contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    """Yield a pool whose workers are killed on leaving, whatever they are doing."""
    if multiprocessing.current_process().daemon:  # itself a worker, of multiprocessing or Dask
        raise NoWorkers
    if sys.platform == "win32":
        workers = min(workers, MAX_ON_WINDOWS)
    _open_standard_descriptors()
    # Nothing is sent. The workers' end closes when this process ends, however it does.
    lifeline, held = multiprocessing.Pipe(duplex=False)
    with lifeline, held, ExitStack() as cleanup:
        # Ctrl-C interrupts only the main thread, so another cannot leave a worker half started.
        with ThreadPoolExecutor(1) as thread:
            pool = thread.submit(_start, workers, lifeline, cleanup).result()
        yield pool


def _start(workers: int, lifeline: Any, cleanup: ExitStack) -> Executor:
    try:
        _start_resource_trackers()
        pool = loky.ProcessPoolExecutor(
            workers,
            context=get_context("loky"),
            initializer=_prepare_worker,
            initargs=(lifeline,),
            env=NO_LEAK_LIMIT | dict(os.environ) | ONE_THREAD | SAFE_PATH,
        )
    except (OSError, NotImplementedError) as error:  # some sandboxes have no semaphores
        raise NoWorkers from error
    cleanup.callback(pool.shutdown, kill_workers=True)
    if sys.platform != "win32":
        # Workers inherit this thread's mask, which keeps Ctrl-C from them while Python starts.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    with open(os.devnull, "w") as nowhere, ExitStack() as streams:
        # Loky flushes both streams without asking whether they exist.
        if sys.stdout is None:
            streams.enter_context(redirect_stdout(nowhere))
        if sys.stderr is None:
            streams.enter_context(redirect_stderr(nowhere))
        pool.submit(os.getpid)  # the first call starts every worker
    return pool


def _start_resource_trackers() -> None:
    """Start the helpers that free a killed parent's semaphores, without their notice of having done so."""
    filters = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker:UserWarning"]
    settings = SAFE_PATH | {"PYTHONWARNINGS": ",".join(filter(None, filters))}
    before = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)  # they take no environment of their own
    try:
        loky_resource_tracker.ensure_running()
        if sys.platform != "win32":
            resource_tracker.ensure_running()
    finally:
        for name in settings:
            os.environ.pop(name, None)
        os.environ.update(before)


def _open_standard_descriptors() -> None:
    """Point any closed standard descriptor at the null device, or a pipe would take its number."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= STDERR:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def _prepare_worker(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    _open_standard_descriptors()
    os.dup2(STDERR, STDOUT)  # standard output is for the parent's results
    if sys.stderr is None:
        sys.stderr = os.fdopen(STDERR, "w", errors="backslashreplace")
    sys.stdout = sys.stderr
    threading.Thread(target=_exit_with_parent, args=(lifeline,), daemon=True).start()


def _exit_with_parent(lifeline: Any) -> None:
    wait([lifeline])
    os._exit(0)
