"""Run tasks in a pool of processes on this machine."""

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

from .executors import Executor, load_subject, run_task

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _KillableProcess(LokyProcess):  # type: ignore[misc]
    def kill(self) -> None:
        """With neither psutil nor pgrep, loky calls this. Its own version raises, and it hangs."""
        if self.is_alive():
            with suppress(ProcessLookupError):
                os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


class _KillableContext(LokyContext):  # type: ignore[misc]
    Process = _KillableProcess


@contextmanager
def started(subject: object, workers: int) -> Iterator[Executor]:
    """An executor with so many processes, which are killed when the context ends."""
    key = secrets.token_hex(8)
    pool = ProcessPoolExecutor(
        workers,
        context=_KillableContext(),
        initializer=_start_worker,
        initargs=(key, cloudpickle.dumps(subject), os.getpid()),
        env=dict.fromkeys(_THREADS, "1"),
    )
    with warnings.catch_warnings():
        # `_KillableProcess` kills them all the same.
        warnings.filterwarnings("ignore", "Failed to kill subprocesses")
        try:
            yield Executor(lambda task: pool.submit(run_task, key, None, task), lambda: 2 * workers)
        except BrokenExecutor:
            raise OSError(
                "A worker process died, perhaps for want of memory. Try fewer workers."
            ) from None
        finally:
            pool.shutdown(kill_workers=True)


def _start_worker(key: str, payload: bytes, parent: int) -> None:
    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if os.name == "posix":
        threading.Thread(target=exit_with_parent, daemon=True).start()
    load_subject(key, payload)
