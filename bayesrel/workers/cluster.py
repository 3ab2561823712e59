"""Workers on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from typing import Any

from bayesrel.errors import DataError


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """Yield a Dask client, which is closed afterwards only if it was made here from an address."""
    try:
        from distributed import Client
    except ImportError:
        raise DataError('client needs Dask. Install it with: pip install "bayesrel[dask]"') from None
    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                client = stack.enter_context(Client(client, set_as_default=False))
            except (OSError, ValueError) as error:
                raise DataError(f"client: no Dask scheduler answers at {client!r} ({error}).") from None
        if not isinstance(client, Client):
            raise DataError(f"client must be a Dask Client or a scheduler's address, not {client!r}.")
        if client.status != "running":
            raise DataError("client is closed. Give a running Dask Client.")
        yield client


@contextmanager
def cluster_pool(client: Any) -> Iterator[Executor]:
    """Yield a pool on the cluster, whose unfinished work is cancelled on leaving."""
    pool = client.get_executor(pure=False)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False)
