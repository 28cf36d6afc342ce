"""Carry out tasks in processes on this machine."""

from __future__ import annotations

import os
import secrets
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress

import cloudpickle
from loky import ProcessPoolExecutor
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess

from .engines import Engine, load, work

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _Process(LokyProcess):  # type: ignore[misc]
    def kill(self) -> None:
        """With neither psutil nor pgrep, loky falls back on this. Its own raises, and it hangs."""
        if self.is_alive():
            with suppress(ProcessLookupError):
                os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


class _Context(LokyContext):  # type: ignore[misc]
    Process = _Process


@contextmanager
def started(subject: object, workers: int) -> Iterator[Engine]:
    key = secrets.token_hex(8)
    pool = ProcessPoolExecutor(
        workers,
        context=_Context(),
        initializer=_start_worker,
        initargs=(key, cloudpickle.dumps(subject), os.getpid()),
        env=dict.fromkeys(_THREADS, "1"),
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Failed to kill subprocesses")  # `_Process.kill` does it
        try:
            yield Engine(lambda task: pool.submit(work, key, None, task), lambda: 2 * workers)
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
    load(key, payload)
