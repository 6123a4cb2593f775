"""Connects to the Dask scheduler that the user gave as `scheduler`."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, TypeAlias

from fpsearch.errors import InputError
from fpsearch.runtime.cluster import Cluster, root_cause
from fpsearch.support.extras import import_extra

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | Client | None"

_CONNECT_SECONDS = 3


@contextlib.contextmanager
def connected(scheduler: Scheduler) -> Iterator[Cluster | None]:
    """Gives a block the cluster, or None without a scheduler. A client that the user gave stays open."""
    if scheduler is None:
        yield None
        return
    distributed = import_extra("distributed", "cluster", "a scheduler")
    if isinstance(scheduler, distributed.Client):
        if scheduler.asynchronous or scheduler.status != "running":
            raise InputError("the Dask client must be open, and not asynchronous")
        yield Cluster(scheduler)
    elif isinstance(scheduler, str) and scheduler.strip():
        with _without_dask_logs():
            try:
                with ThreadPoolExecutor(1) as pool:  # in a notebook, this thread has an event loop already
                    pool.submit(_greet, distributed, scheduler.strip()).result()
                client = distributed.Client(scheduler.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
            except Exception as error:
                raise InputError(
                    f"no Dask scheduler answers at {scheduler} ({root_cause(error)}). Give the address that "
                    "`dask scheduler` prints, such as tcp://127.0.0.1:8786"
                ) from None
            try:
                yield Cluster(client)
            finally:
                with contextlib.suppress(OSError):
                    client.close(timeout=2)
    else:
        raise InputError(f"the scheduler must be an address or a Dask client, not {scheduler!r}")


def _greet(distributed: Any, address: str) -> None:
    """Checks that a scheduler answers. Dask's client would wait for ever on an open but silent port."""
    import asyncio

    async def identity() -> Any:
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(address, timeout=_CONNECT_SECONDS, connection_args=security) as server:
            return await asyncio.wait_for(server.identity(), _CONNECT_SECONDS + 0.5)

    try:
        kind = asyncio.run(identity())["type"]
    except TimeoutError:
        raise OSError(f"no reply in {_CONNECT_SECONDS} s") from None
    if kind != "Scheduler":
        raise OSError(f"that is a {kind.lower()}")


@contextlib.contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Silences Dask's logs within a block, since their tracebacks only repeat our own errors."""
    logs = {log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))}
    try:
        for log in logs:
            log.setLevel(logging.CRITICAL + 1)
        yield
    finally:
        for log, level in logs.items():
            log.setLevel(level)
