"""Where a sweep's runs are carried out: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
import secrets
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

import cloudpickle

from ... import __version__
from ..._errors import InputError
from . import worker
from .design import Design

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True)
class Engine:
    submit: Callable[[Sequence[int]], Future[tuple[list[worker.Outcome], float]]]
    slots: Callable[[], int]
    """How many tasks to keep under way."""


def chosen(design: Design, workers: int, scheduler: str | None) -> AbstractContextManager[Engine]:
    if scheduler is not None:
        return _cluster(design, scheduler)
    return _local(design, workers) if workers > 1 else _in_process(design)


@contextmanager
def _in_process(design: Design) -> Iterator[Engine]:
    def submit(runs: Sequence[int]) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(worker.run_all(design, runs))
        return future

    yield Engine(submit, lambda: 1)


@contextmanager
def _local(design: Design, workers: int) -> Iterator[Engine]:
    import loky

    key = secrets.token_hex(8)
    pool = loky.ProcessPoolExecutor(
        workers,
        initializer=_start_worker,
        initargs=(key, cloudpickle.dumps(design), os.getpid()),
        env=dict.fromkeys(_THREADS, "1"),
    )
    try:
        yield Engine(lambda runs: pool.submit(worker.work, key, None, runs), lambda: 2 * workers)
    except BrokenExecutor:
        raise OSError(
            "A worker process died, perhaps for want of memory. Try fewer workers."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(key: str, payload: bytes, parent: int) -> None:
    def outlive_nobody() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if os.name == "posix":
        threading.Thread(target=outlive_nobody, daemon=True).start()
    worker.load(key, payload)


@contextmanager
def _cluster(design: Design, address: str) -> Iterator[Engine]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A scheduler needs the dask extra. In the project\'s folder: pip install ".[dask]"'
        ) from None
    try:
        client = distributed.Client(address, timeout="10s", set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with: dask scheduler"
        ) from None
    with client:
        _require_same_release(client)
        key = secrets.token_hex(8)
        # A task's result, not scattered data, so that it is remade if its worker dies.
        payload = client.submit(bytes, cloudpickle.dumps(design), key=f"design-{key}")
        executor = client.get_executor(pure=False)
        try:
            yield Engine(
                lambda runs: executor.submit(worker.work, key, payload, runs),
                _every(2.0, lambda: 2 * sum(client.nthreads().values()) + 2),
            )
        except (distributed.KilledWorker, CancelledError) as error:
            raise OSError(f"The cluster lost a task: {error}") from None
        finally:
            executor.shutdown(wait=False)


def _require_same_release(client: Any) -> None:
    def release() -> str | None:  # nested, so that it is sent by value and needs nothing of ours
        try:
            import cascade_abm
        except ImportError:
            return None
        return cascade_abm.__version__

    for address, found in client.run(release, on_error="ignore").items():
        if found != __version__:
            has = f"cascade-abm {found}" if found else "no cascade-abm"
            raise InputError(f"The worker at {address} has {has}. Install {__version__} on all.")


def _every(seconds: float, ask: Callable[[], int]) -> Callable[[], int]:
    asked, answer = time.monotonic(), ask()

    def cached() -> int:
        nonlocal asked, answer
        if time.monotonic() - asked > seconds:
            asked, answer = time.monotonic(), ask()
        return answer

    return cached
