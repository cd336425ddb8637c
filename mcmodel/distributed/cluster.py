"""A Dask client for the command line: of a running scheduler, or of a cluster on this machine."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask.config
from dask.utils import parse_bytes
from distributed import Client, LocalCluster

from mcmodel.errors import InputError
from mcmodel.models.validation import whole_number

_MAX_WORKERS = 1024
_LEAST_MEMORY = 500_000_000
_CONNECT_SECONDS = 10
# Nobody reads the profile, and by default every temporary array would come from fresh pages.
_TUNING = {
    "distributed.worker.profile.enabled": False,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**26,
}


@contextmanager
def local_client(workers: int, memory_limit: str | None = None) -> Iterator[Any]:
    """Worker processes of one thread each. Everything listens on the loopback address only."""
    settings = {
        "n_workers": whole_number(workers, "the number of workers", least=1, most=_MAX_WORKERS),
        "threads_per_worker": 1,
        "memory_limit": "auto" if memory_limit is None else _size(memory_limit),
        "host": "127.0.0.1",
        "dashboard_address": None,
        # Even without a dashboard the scheduler serves HTTP, by default on every interface.
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "preload": [__name__],
        "silence_logs": logging.ERROR,
    }
    with (
        dask.config.set(_TUNING),
        LocalCluster(**settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def dask_setup(worker: Any) -> None:
    """Dask calls this in each local worker. Ctrl-C is for the client, which then ends them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def remote_client(address: str) -> Any:
    if not address.strip():
        raise InputError("the address of the scheduler is empty")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _size(text: str) -> int:
    try:
        size = parse_bytes(text)
    except (ValueError, OverflowError):
        raise InputError(f"the memory limit must be a size such as 2GB, not {text!r}") from None
    if size < _LEAST_MEMORY:
        raise InputError(f"a worker needs at least {_LEAST_MEMORY // 10**6} MB, not {text}")
    return size
