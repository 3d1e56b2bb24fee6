# SPDX-License-Identifier: GPL-3.0-or-later
"""Who runs the batches: processes on this machine, or a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from typing import Any, NamedTuple

from gnuradio.vblast.vblast_python import __version__

CONNECT_SECONDS = 10


class Workers(NamedTuple):
    """`submit(function, *arguments)` returns a future; `width` of them can run at once."""

    submit: Callable[..., Any]
    width: int


def _follow_parent() -> None:
    """Ends this worker if its parent is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def local(width: int) -> Iterator[Workers]:
    # Spawned, since a fork would copy the locks of threads that it leaves behind.
    pool = ProcessPoolExecutor(width, multiprocessing.get_context("spawn"), _follow_parent)

    def submit(*call: Any) -> Any:
        """Workers start here and inherit the mask, so that Ctrl-C reaches only this process."""
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return pool.submit(*call)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    try:
        yield Workers(submit, width)
    except BrokenExecutor:
        raise OSError("a worker process died; if memory ran out, use fewer --workers") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _check_installations(client: Any) -> None:
    def installed() -> str:  # nested, so that it travels to workers that lack this module
        try:
            from gnuradio import vblast
        except ImportError:
            return "none"
        return str(vblast.__version__)

    for worker, version in client.run(installed).items():
        if version != __version__:
            raise OSError(f"worker {worker} needs gr-vblast {__version__}; it has {version}")


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise OSError(
            "--scheduler needs Dask; on Debian: apt install python3-distributed"
        ) from None
    if not address.strip():
        raise ValueError("--scheduler is empty; give an address such as tcp://HOST:8786")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise OSError(f"the scheduler at {address} has no workers; start some") from None
        _check_installations(client)
        try:
            yield Workers(
                functools.partial(client.submit, pure=False), sum(client.nthreads().values())
            )
        except (CancelledError, distributed.KilledWorker) as error:
            raise OSError(f"the cluster at {address} dropped the work: {error!r}") from None
