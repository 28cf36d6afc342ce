"""Long work, done while the page stays alive: studies and downloads."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import solara
from solara.lab import use_task

from cascade_abm._progress import ProgressCallback

from .markup import Html, tag
from .tab import Tab, explained
from .widgets import Words


class _Unwanted(Exception):
    """Stops work whose view has gone or whose question has changed."""


class _Outcome(NamedTuple):
    result: Any = None
    problem: str = ""
    per_cent: int | None = None
    """Until the work ends."""


def in_background(
    tab: Tab, name: str, work: Callable[[ProgressCallback], Any] | None, source: list[object]
) -> Any:
    """A hook: the result of `work`, or `None` while progress or an error shows instead.

    The result is kept under `name` until `source` changes. With no `work`, it waits.
    """
    known = tab.found.get(name)
    if known is not None and known[0] == source:
        work = None
    else:
        known = None
    outcome = _use_work(
        work and (lambda progress: tab.made(name, source, lambda: work(progress))), source
    )
    status = tag("pre", outcome.problem) if outcome.problem else Html()
    if outcome.per_cent is not None:
        value = f' value="{outcome.per_cent}"' if outcome.per_cent else ""
        status = Html(f'<progress aria-label="Working" max="100"{value}></progress>')
    Words(tab, status, "problem status")
    return outcome.result if known is None else known[1]


@solara.component_vue("saver.vue")
def _Saver(name: str, done: int, content: bytes | None, event_closed: Any) -> None: ...


@solara.component
def Downloads(tab: Tab) -> None:
    """Makes the file that `tab.download` asks for, and hands it to the browser."""
    wanted = tab.download.value
    outcome = _use_work(wanted and wanted.make, [wanted])

    def complain() -> None:
        if outcome.problem:
            tab.download.set(None)
            tab.complain(f"{wanted.name} cannot be made. {outcome.problem}")

    solara.use_effect(complain, [outcome.problem])
    _Saver(
        name=wanted.name if wanted else "",
        done=outcome.per_cent or 0,
        content=outcome.result,
        event_closed=lambda _: tab.download.set(None),
    )


def _use_work(work: Callable[[ProgressCallback], Any] | None, source: list[object]) -> _Outcome:
    unwanted = solara.use_memo(threading.Event, [*source, work is None])
    solara.use_effect(lambda: unwanted.set, [unwanted])

    def report(done: int, total: int) -> None:
        if unwanted.is_set():
            raise _Unwanted
        task.progress = 100 * done // max(total, 1)

    def attempt() -> tuple[object, _Outcome]:
        try:
            return unwanted, _Outcome(work and work(report))
        except _Unwanted:
            return None, _Outcome()
        except Exception as error:  # shown on the page
            return unwanted, _Outcome(problem=explained(error))

    task = use_task(attempt, dependencies=[unwanted], raise_error=False)
    if work is None:
        return _Outcome()
    if not task.finished or task.value[0] is not unwanted:
        return _Outcome(per_cent=int(task.progress or 0))
    outcome: _Outcome = task.value[1]
    return outcome
