"""What executes the tasks of a sweep, or of any study of many draws.

An executor is given its subject once, such as a sweep's design, and a task is a function of that
subject. `pool.py` and `cluster.py` make executors; the simplest, this process, is here.
"""

from __future__ import annotations

import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from ..._versions import versions

Task: TypeAlias = Callable[[Any], list[Any]]
"""From the subject, an outcome for each item of work. It must be fit to pickle."""

_versions_here = cache(versions)
_subjects: dict[str, Any] = {}


class TaskResult(NamedTuple):
    """What comes back from a task."""

    outcomes: list[Any]
    seconds: float
    versions: dict[str, str]
    """Those of the process that did the work."""


@dataclass(frozen=True)
class Executor:
    """Somewhere to run tasks."""

    submit: Callable[[Task], Future[TaskResult]]
    slots: Callable[[], int]
    """How many tasks to keep under way. It raises if the executor can no longer work."""


def run_task(key: str, payload: bytes | None, task: Task) -> TaskResult:
    """Run a task in another process, which unpickles the subject in `payload` only once."""
    return _timed(task, _subjects.get(key) or load_subject(key, payload))


def load_subject(key: str, payload: bytes | None) -> Any:
    """Unpickle a subject, and keep it under `key` in place of any earlier one."""
    assert payload is not None
    _subjects.clear()
    return _subjects.setdefault(key, pickle.loads(payload))


@contextmanager
def in_process(subject: object) -> Iterator[Executor]:
    """An executor that runs each task at once, in this process."""

    def submit(task: Task) -> Future[TaskResult]:
        future: Future[TaskResult] = Future()
        future.set_result(_timed(task, subject))
        return future

    yield Executor(submit, lambda: 1)


def _timed(task: Task, subject: object) -> TaskResult:
    started = time.perf_counter()
    outcomes = task(subject)
    return TaskResult(outcomes, time.perf_counter() - started, _versions_here())
