"""What carries out a sweep's runs. The simplest engine, this very process, is here too."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from ..._versions import versions
from . import worker
from .design import Design

_versions_here = cache(versions)


class Report(NamedTuple):
    """What comes back from a task."""

    outcomes: list[worker.Outcome]
    seconds: float
    versions: dict[str, str]
    """Those of the process that did the work."""


@dataclass(frozen=True)
class Engine:
    submit: Callable[[Sequence[int]], Future[Report]]
    slots: Callable[[], int]
    """How many tasks to keep under way. It raises if the engine can no longer work."""


def work(key: str, payload: bytes | None, runs: Sequence[int]) -> Report:
    """A task in another process."""
    return Report(*worker.work(key, payload, runs), _versions_here())


@contextmanager
def in_process(design: Design) -> Iterator[Engine]:
    def submit(runs: Sequence[int]) -> Future[Report]:
        future: Future[Report] = Future()
        future.set_result(Report(*worker.run_all(design, runs), _versions_here()))
        return future

    yield Engine(submit, lambda: 1)
