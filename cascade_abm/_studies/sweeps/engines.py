"""What carries out the tasks of a sweep, or of any study of many draws.

An engine is given its subject once, and a task is a function of that subject. The simplest engine,
this very process, is here too.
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


class Report(NamedTuple):
    """What comes back from a task."""

    outcomes: list[Any]
    seconds: float
    versions: dict[str, str]
    """Those of the process that did the work."""


@dataclass(frozen=True)
class Engine:
    submit: Callable[[Task], Future[Report]]
    slots: Callable[[], int]
    """How many tasks to keep under way. It raises if the engine can no longer work."""


def work(key: str, payload: bytes | None, task: Task) -> Report:
    """A task in another process, which unpacks the pickled subject only once."""
    return _timed(task, _subjects.get(key) or load(key, payload))


def load(key: str, payload: bytes | None) -> Any:
    assert payload is not None
    _subjects.clear()
    return _subjects.setdefault(key, pickle.loads(payload))


@contextmanager
def in_process(subject: object) -> Iterator[Engine]:
    def submit(task: Task) -> Future[Report]:
        future: Future[Report] = Future()
        future.set_result(_timed(task, subject))
        return future

    yield Engine(submit, lambda: 1)


def _timed(task: Task, subject: object) -> Report:
    started = time.perf_counter()
    outcomes = task(subject)
    return Report(outcomes, time.perf_counter() - started, _versions_here())
