"""Sends the parallel joblib tasks of a block to the workers of a Dask scheduler."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from joblib import ParallelBackendBase, parallel_config
from joblib.parallel import get_active_backend

from wearwatch import __version__
from wearwatch.core.errors import InputError, import_extra

CONNECT_WAIT_S, WORKER_WAIT_S = 10, 60


class ClusterBackend(ParallelBackendBase):  # type: ignore[misc]
    """A joblib backend whose tasks carry their own arguments, so that any can be run again.

    joblib's own for Dask leaves a large argument with one worker alone, and fails if that one dies.
    """

    supports_retrieve_callback = True

    def __init__(self, client: Any, address: str) -> None:
        super().__init__(nesting_level=0)
        self._client, self._address = client, address

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        """To joblib, 1 means `here`: right for scikit-learn's own calls, not for a lone worker."""
        if n_jobs in (None, 1):
            return 1
        with self._reaching():
            return max(2, sum(map(int, self._client.nthreads().values())))

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Any:
        # As bytes for a lambda, which travels whole, so the scheduler needs no wearwatch.
        future = self._client.submit(
            lambda task: pickle.loads(task)(), pickle.dumps(func), pure=False
        )
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        killed = import_extra("distributed", "dask").KilledWorker
        try:
            return out.result()
        except killed:
            raise InputError(
                f"one task ended several workers of {self._address}. Give each more memory"
            ) from None
        except CancelledError:
            raise self._lost() from None

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        if self._client.status != "running":
            raise self._lost()
        try:
            yield
        except OSError:
            raise self._lost() from None

    def _lost(self) -> InputError:
        return InputError(
            f"the Dask scheduler at {self._address} was lost. Start it, and try again"
        )


def is_on_cluster() -> bool:
    return isinstance(get_active_backend()[0], ClusterBackend)


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """With no address, the work stays on this machine."""
    if address is None:
        yield
        return
    distributed, dask = (import_extra(name, "dask") for name in ("distributed", "dask"))
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("the address is empty. Give the one that `dask scheduler` prints")
    try:
        client = distributed.Client(address, timeout=CONNECT_WAIT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at '{address}' ({error}). Start one with `dask scheduler`, "
            "and give its address, such as tcp://HOST:8786"
        ) from None
    large_tasks = {"distributed.admin.large-graph-warning-threshold": "1TB"}  # they are meant
    with client, dask.config.set(large_tasks):
        _check_workers(client, address)
        with parallel_config(backend=ClusterBackend(client, address)):
            yield


def _check_workers(client: Any, address: str) -> None:
    def installed() -> str:
        try:
            return f"wearwatch {__import__('wearwatch').__version__}"
        except ImportError:
            return "no wearwatch"

    try:
        client.wait_for_workers(1, timeout=WORKER_WAIT_S)
    except TimeoutError:
        raise InputError(
            f"the Dask scheduler has no worker. Start one with `dask worker {address}`"
        ) from None
    for worker, found in client.run(installed, on_error="ignore").items():
        if found != f"wearwatch {__version__}":
            raise InputError(f"the Dask worker {worker} has {found}. Install {__version__} there")
