"""Executing a notebook in the Python that is running, whatever kernels are installed."""

import os
import subprocess
import sys
import tempfile
from typing import Any

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat import NotebookNode

from bayesrel.errors import DataError

LONGEST_SOCKET_FOLDER = 90  # a Unix socket's whole path may have about 104 bytes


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
            client.execute(cleanup_kc=True, cwd=folder, env=_environment(folder), stderr=subprocess.DEVNULL)
        except (CellExecutionError, DeadKernelError) as error:
            cause = f"{error.ename}: {error.evalue}" if isinstance(error, CellExecutionError) else error
            raise DataError(
                f"The notebook could not be run ({cause}). Write a page (.html) instead."
            ) from error
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # These name temporary files, and each result repeats its own warnings.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]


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
