"""Runs whole fits in a process each, on this machine's cores.

A fit spends much of its time in Python, so several on threads are no quicker than one after
another. Unlike a local cluster, these processes open no port.
"""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing import get_context, resource_tracker
from multiprocessing.connection import Connection
from threading import Thread
from typing import Any

from grgstats.errors import ClusterError

# Otherwise each process starts a thread of BLAS for every core.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_each(
    tasks: Sequence[Callable[[], Any]], processes: int, progress: Callable[[int, int], None] | None
) -> list[Any]:
    """Each task's result. The tasks start in their order, and the first failure ends them all."""
    context = get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(processes, context, _end_with, (lifeline,))
    try:
        with deaf_children(), _environment(_ONE_THREAD):
            futures = [pool.submit(task) for task in tasks]
        for done, future in enumerate(as_completed(futures), start=1):
            future.result()
            if progress:
                progress(done, len(futures))
        return [future.result() for future in futures]
    except BrokenProcessPool as error:
        raise ClusterError(
            "a process ended in the middle of a fit. If memory ran short, use fewer at a time, "
            "as with one worker"
        ) from error
    finally:
        held.close()
        pool.shutdown()
        lifeline.close()


def _end_with(lifeline: Connection) -> None:
    """End this process once the pipe is closed, as it is even if the parent is killed."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    Thread(target=watch, daemon=True).start()


@contextmanager
def deaf_children() -> Iterator[None]:
    """Processes started here never get Ctrl-C, which a terminal sends to all: we close them."""
    resource_tracker.ensure_running()  # Its own start would lift the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _environment(settings: dict[str, str]) -> Iterator[None]:
    added = settings.keys() - os.environ.keys()
    os.environ.update({name: settings[name] for name in added})
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
