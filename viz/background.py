"""Long work, done while the page stays alive: studies and downloads."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import solara
from solara.lab import use_task

from cascade_abm._progress import ProgressCallback

from .markup import Html, tag
from .tab import Tab, error_text
from .widgets import Words


class _Cancelled(Exception):
    """Raised from the progress callback to stop work whose view or inputs have changed."""


class _TaskState(NamedTuple):
    """What a background task has come to: a result, an error's text, or its progress."""

    result: Any = None
    problem: str = ""
    percent_done: int | None = None
    """From 0 to 100 while the work goes on, and `None` otherwise."""


def in_background(
    tab: Tab, name: str, work: Callable[[ProgressCallback], Any] | None, inputs: list[object]
) -> Any:
    """A hook that runs `work` in a thread and returns its result.

    Until there is one it returns `None`, and shows the progress or the error. The result is cached
    under `name` until `inputs` change. With no `work`, nothing is started.
    """
    cached = tab.cache.get(name)
    ready = cached is not None and cached.inputs == inputs

    def cached_work(progress: ProgressCallback) -> Any:
        return work and tab.cached(name, inputs, lambda: work(progress))

    state = _use_work(None if ready or work is None else cached_work, inputs)
    status = tag("pre", state.problem) if state.problem else Html()
    if state.percent_done is not None:
        value = f' value="{state.percent_done}"' if state.percent_done else ""
        status = Html(f'<progress aria-label="Working" max="100"{value}></progress>')
    Words(tab, status, "problem status")
    return cached.value if cached and ready else state.result


@solara.component_vue("saver.vue")
def _Saver(name: str, done: int, content: bytes | None, event_closed: Any) -> None: ...


@solara.component
def Downloads(tab: Tab) -> None:
    """Make the file that `tab.download` asks for, and hand it to the browser."""
    download = tab.download.value
    state = _use_work(download and download.make, [download])

    def show_problem() -> None:
        if state.problem:
            tab.download.set(None)
            tab.show_error(f"{download.name} cannot be made. {state.problem}")

    solara.use_effect(show_problem, [state.problem])
    _Saver(
        name=download.name if download else "",
        done=state.percent_done or 0,
        content=state.result,
        event_closed=lambda _: tab.download.set(None),
    )


def _use_work(work: Callable[[ProgressCallback], Any] | None, inputs: list[object]) -> _TaskState:
    """A hook that runs `work` in a thread, and cancels it when `inputs` change or the view goes.

    Each run has an event of its own, which also tells its result from that of an earlier run.
    """
    cancelled = solara.use_memo(threading.Event, [*inputs, work is None])
    solara.use_effect(lambda: cancelled.set, [cancelled])

    def report(done: int, total: int) -> None:
        if cancelled.is_set():
            raise _Cancelled
        task.progress = 100 * done // max(total, 1)

    def attempt() -> tuple[object, _TaskState]:
        try:
            return cancelled, _TaskState(work and work(report))
        except _Cancelled:
            return None, _TaskState()
        except Exception as error:  # shown on the page
            return cancelled, _TaskState(problem=error_text(error))

    task = use_task(attempt, dependencies=[cancelled], raise_error=False)
    if work is None:
        return _TaskState()
    if not task.finished or task.value[0] is not cancelled:
        return _TaskState(percent_done=int(task.progress or 0))
    state: _TaskState = task.value[1]
    return state
