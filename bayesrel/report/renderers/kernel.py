"""Executing a notebook in the Python that is running, whatever kernels are installed."""

import asyncio
import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat import NotebookNode

from bayesrel.errors import DataError

LONGEST_SOCKET_FOLDER = 90  # a Unix socket's whole path may have about 104 bytes
POLL_SECONDS = 0.1  # Windows delivers Ctrl-C only between waits


class ThisPython(KernelSpecManager):
    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=command, language="python", display_name="Python 3")


def execute(notebook: NotebookNode) -> None:
    """Fill in the outputs. The kernel starts in an empty folder, so the notebook can depend on no file."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        manager = AsyncKernelManager(kernel_spec_manager=ThisPython(), **_connection(folder))
        client = NotebookClient(notebook, manager, record_timing=False, startup_timeout=300)
        try:
            _run_in_thread(client, manager, folder)
        except (CellExecutionError, DeadKernelError) as error:
            cause = f"{error.ename}: {error.evalue}" if isinstance(error, CellExecutionError) else error
            raise DataError(
                f"The notebook could not be run ({cause}). Write a page (.html) instead."
            ) from error
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # These name temporary files, and each result repeats its own warnings.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]


def _run_in_thread(client: NotebookClient, manager: AsyncKernelManager, folder: str) -> None:
    """Keep nbclient off the main thread, where it takes over SIGINT and SIGTERM and never gives them back."""
    interrupted = threading.Event()

    def run() -> None:
        # ZeroMQ needs a selector loop, which is not the default on Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(_run_until_interrupted(client, manager, folder, interrupted))

    with ThreadPoolExecutor(1) as thread:
        try:
            outcome = thread.submit(run)
            while not outcome.done():
                wait([outcome], POLL_SECONDS)
        finally:
            interrupted.set()
    outcome.result()


async def _run_until_interrupted(
    client: NotebookClient, manager: AsyncKernelManager, folder: str, interrupted: threading.Event
) -> None:
    cells = asyncio.create_task(_start_and_execute(client, folder))
    while not cells.done():
        await asyncio.wait([cells], timeout=POLL_SECONDS)
        if interrupted.is_set() and manager.provisioner is not None:
            await manager.provisioner.kill()  # nbclient sees the kernel die, and cleans up
    await cells


async def _start_and_execute(client: NotebookClient, folder: str) -> None:
    # Left to start the kernel itself, nbclient prints a traceback at exit if the kernel dies while starting.
    await client.async_start_new_kernel(
        cwd=folder, env=_environment(folder), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    await client.async_start_new_kernel_client()
    await client.async_execute(cleanup_kc=True)


def _connection(folder: str) -> dict[str, Any]:
    """Use private sockets rather than ports, where there are any."""
    private = os.name == "posix" and len(os.fsencode(folder)) <= LONGEST_SOCKET_FOLDER
    sockets = {"transport": "ipc", "ip": os.path.join(folder, "kernel")} if private else {}
    return {"connection_file": os.path.join(folder, "kernel.json"), **sockets}


def _environment(folder: str) -> dict[str, str]:
    return os.environ | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "IPYTHONDIR": folder,  # no start-up scripts, and nothing added to the user's history
    }
