"""Worker processes on this machine.

Each is a fresh interpreter that talks over its own pipes. Unlike those of `multiprocessing`, it neither
forks a threaded parent nor runs the user's script again, and it ends as soon as its parent is gone.
"""

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

import cloudpickle

ATTEMPTS = 3
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_START = "import sys; sys.path[:] = sys.argv[1:]; from bayesrel.studies.processes import serve; serve()"


def usable_cores() -> int:
    """Count the cores that this process may use, which in a container are fewer than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


class Processes:
    """A pool that replaces a lost worker and gives its call to the new one."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._started: list[subprocess.Popen[bytes]] = []
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._closed = False

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._threads.submit(self._call, cloudpickle.dumps((function, arguments)))

    def _call(self, request: bytes) -> Any:
        for _ in range(ATTEMPTS):
            worker = self._worker()
            try:
                _send(cast(IO[bytes], worker.stdin), request)
                result, error = pickle.loads(pickle.load(cast(IO[bytes], worker.stdout)))
            except (OSError, EOFError, pickle.UnpicklingError):
                worker.kill()
                continue
            self._idle.put(worker)
            if error is not None:
                raise error
            return result
        raise RuntimeError(
            f"A worker process died {ATTEMPTS} times on the same work, last with status {worker.wait()}. "
            "It may be short of memory; try fewer workers."
        )

    def _worker(self) -> subprocess.Popen[bytes]:
        if self._closed:
            raise RuntimeError("The work was stopped.")
        with suppress(queue.Empty):
            return self._idle.get_nowait()
        worker = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_THREADS, "1"),
            process_group=0,  # keeps Ctrl-C for the parent, even while the worker is starting
        )
        self._started.append(worker)
        return worker

    def close(self) -> None:
        self._closed = True
        for worker in self._started:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._started:
            worker.kill()  # one may have started while the pool was closing
            worker.communicate()


def _send(pipe: IO[bytes], message: bytes) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    """Answer the parent's calls until its pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever the work prints must stay out of the replies
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    with suppress(OSError):
        while True:
            _send(replies, _answer(requests.get()))
    os._exit(0)


def _listen(requests: queue.SimpleQueue[bytes]) -> None:
    """Read on while the work runs, so as to see at once that the parent has gone."""
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    os._exit(0)


def _answer(request: bytes) -> bytes:
    try:
        function, arguments = pickle.loads(request)
        return cloudpickle.dumps((function(*arguments), None))
    except Exception as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return cloudpickle.dumps((None, error))
