"""Run tasks on a Dask cluster.

Dask sends a function that it cannot import as bytecode, which crashes another Python. So until a
worker has proved to match this process, it is sent only text and the standard library's functions.
"""

from __future__ import annotations

import logging
import math
import pickle
import platform
import secrets
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from pkgutil import resolve_name
from typing import Any

import cloudpickle

from ... import __version__
from ..._errors import CascadeWarning, InputError
from . import executors

_COUNT_THREADS_EVERY = 2.0  # seconds
_ANSWER_TIMEOUT = 60.0  # seconds for an answer, after which the scheduler is taken for lost
_TASK = f"resolve_name('{__name__}:run_if_matching')(*arguments)"
_NOISY_LOGS = ("distributed.client", "distributed.batched")


@contextmanager
def started(subject: object, address: str) -> Iterator[executors.Executor]:
    """An executor on the cluster whose scheduler is at this address."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A scheduler needs the dask extra. In the project\'s folder: pip install ".[dask]"'
        ) from None
    with _quiet_logs():
        try:
            client = distributed.Client(address, timeout="10s", set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with: dask scheduler"
            ) from None
        cluster = _Cluster(client, address)
        try:
            cluster.require_matching_workers()
            cluster.send(subject)
            yield executors.Executor(cluster.submit, cluster.slots)
        except (InputError, _SchedulerLost):
            raise
        except Exception as error:
            # What a task raises seldom names the cause, so look for the two likely ones.
            cluster.count_threads()
            cluster.require_matching_workers()
            if isinstance(error, distributed.KilledWorker | CancelledError):
                raise OSError(f"The cluster lost a task: {error}") from None
            raise
        finally:
            with suppress(OSError):
                client.close(timeout=2)


def run_if_matching(
    python: str, release: str, key: str, payload: bytes, task: bytes
) -> executors.TaskResult:
    """Run a pickled task, after checking this worker, which may have joined a moment ago."""
    if mismatch := _mismatch(platform.python_version(), __version__, python, release):
        from distributed import get_worker

        raise InputError(f"The worker at {get_worker().address} has {mismatch}")
    return executors.run_task(key, payload, pickle.loads(task))


class _SchedulerLost(OSError):
    pass


class _Cluster:
    """A connection to a scheduler, with the subject that its workers share."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._key = secrets.token_hex(8)
        self._payload: Any = None
        self._threads: int | None = None
        self._counted = -math.inf

    def send(self, subject: object) -> None:
        # A task's result, not scattered data, so that it is remade if its worker dies.
        pickled = cloudpickle.dumps(subject)
        self._payload = self._client.submit(bytes, pickled, key=f"subject-{self._key}")

    def submit(self, task: executors.Task) -> Future[executors.TaskResult]:
        pickled = pickle.dumps(task)
        arguments = [platform.python_version(), __version__, self._key, self._payload, pickled]
        names = {"resolve_name": resolve_name, "arguments": arguments}
        future: Future[executors.TaskResult] = self._executor.submit(eval, _TASK, names)
        return future

    def slots(self) -> int:
        """How many tasks to keep under way: two for each thread, and two for workers to come."""
        if time.monotonic() - self._counted > _COUNT_THREADS_EVERY:
            threads = self.count_threads()
            if threads == 0 and self._threads != 0:
                message = (
                    f"The scheduler at {self._address} has no workers, so the work waits. "
                    f"Start one with: dask worker {self._address}"
                )
                warnings.warn(message, CascadeWarning, stacklevel=2)
            self._threads, self._counted = threads, time.monotonic()
        return 2 * (self._threads or 0) + 2

    def count_threads(self) -> int:
        """Ask the scheduler, which also shows that it is still there."""
        client = self._client
        if client.status == "running":
            with suppress(OSError, RuntimeError, AttributeError):  # it may close at any moment
                threads = client.sync(client.scheduler.ncores, callback_timeout=_ANSWER_TIMEOUT)
                return int(sum(threads.values()))
        raise _SchedulerLost(
            f"The connection to the Dask scheduler at {self._address} was lost. "
            "See that it is running and can be reached."
        ) from None

    def require_matching_workers(self) -> None:
        """Refuse a worker that has another version of Python or of this package."""
        pythons = self._ask_workers(platform.python_version)
        releases = self._ask_workers(resolve_name, "cascade_abm:__version__")
        for address, python in pythons.items():
            release = releases.get(address)
            # One that has just left, or cannot be reached, has no answer to judge.
            if not isinstance(python, str) or not isinstance(release, str | ImportError):
                continue
            release = release if isinstance(release, str) else None
            if mismatch := _mismatch(python, release, platform.python_version(), __version__):
                raise InputError(f"The worker at {address} has {mismatch}") from None

    def _ask_workers(self, *call: Any) -> dict[str, Any]:
        return dict(self._client.run(*call, on_error="return"))


def _mismatch(python: str, release: str | None, our_python: str, our_release: str) -> str | None:
    """What a worker has that will not do, and the fix."""
    theirs, ours = (".".join(version.split(".")[:2]) for version in (python, our_python))
    if theirs != ours:
        return f"Python {theirs}. Use Python {ours} on all, as here."
    if release != our_release:
        has = f"cascade-abm {release}" if release else "no cascade-abm"
        return f"{has}. Install {our_release} on all."
    return None


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """The client logs pages of tracebacks for what we report in a sentence."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    for name in _NOISY_LOGS:
        logging.getLogger(name).addFilter(drop)
    try:
        yield
    finally:
        for name in _NOISY_LOGS:
            logging.getLogger(name).removeFilter(drop)
