"""Workers on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from bayesrel.errors import DataError

RESUME = "Run the same call again; with a checkpoint, it goes on from the finished work."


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
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    pool = client.get_executor(pure=False)
    try:
        yield pool
    except KilledWorker as error:
        raise DataError(f"The cluster's workers kept dying, perhaps short of memory. {RESUME}") from error
    except Exception as error:
        # Once the scheduler has gone, Dask's calls fail with many types of error.
        if isinstance(error, CancelledError | CommClosedError) or not _is_connected(client):
            raise _lost() from error
        raise
    finally:
        with suppress(Exception):  # with no scheduler there is nothing to cancel
            pool.shutdown(wait=False)


def threads_of(client: Any) -> int:
    """Return how many tasks the cluster runs at once."""
    if not _is_connected(client):
        raise _lost()
    return sum(client.nthreads().values())


def _is_connected(client: Any) -> bool:
    return client.status == "running"


def _lost() -> DataError:
    return DataError(f"The connection to the Dask cluster was lost. {RESUME}")
