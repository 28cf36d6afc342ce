"""What one browser tab's widgets share, and what is kept of it for when the page is reloaded."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import solara

from cascade_abm import InputError, Scenario
from cascade_abm._progress import ProgressCallback

from .network import MOST_SHOWN
from .session import Session, opening

MOST_TABS = 20
_Made = TypeVar("_Made")

_memories: dict[str, dict[str, Any]] = {}
"""By the secret that each tab's browser made up for it, the latest last."""
_memories_lock = threading.Lock()


class Download(NamedTuple):
    name: str
    make: Callable[[ProgressCallback], bytes]


class Tab:
    """A session, and the signals that redraw what depends on it."""

    def __init__(self, secret: str, earlier: str = "", had_work: bool = False) -> None:
        """It carries on from the page whose secret was `earlier`, with a model of its own."""
        self._secret = secret
        self.memory = dict(_memories.get(earlier, {}))
        """What outlives the page. It holds no model and no result, and its values never change."""
        self.found: dict[str, tuple[list[object], Any]] = {}
        """The latest of each thing that is slow to make, after what it was made from."""
        self.error = ""
        if had_work and not self.memory:
            self.error = (
                "This tab's upload and changes are gone. The app keeps them until it is stopped, "
                f"for the {MOST_TABS} tabs that were used last."
            )
        work, tick, selected = self.memory.get("place", (opening[0], 0, None))
        self.session = Session(work, tick)
        self.session.selected = selected
        self.view = solara.reactive(self.memory.get("view", self._first_view()))
        self.revision = solara.reactive(0)
        """Rises with every action."""
        self.setup = solara.reactive(0)
        """Rises when the scenario may have changed, which is rare and costs more to redraw."""
        self.download = solara.reactive(None)
        self._keep()

    @property
    def has_work(self) -> bool:
        work = self.session.work
        return bool(work.base is not opening[0] or work.overrides or work.interventions)

    def do(self, action: Callable[..., object], *arguments: Any) -> None:
        """Carry out an action. What goes wrong becomes a message on the page."""
        run, self.error = self.session.run, ""
        try:
            action(*arguments)
        except Exception as error:  # users' own classes may raise anything
            self.error = explained(error)
        self._redraw(all_of_it=bool(self.error) or self.session.run is not run)

    def complain(self, problem: str) -> None:
        self.error = problem
        self._redraw(all_of_it=False)

    def open(self, scenario: Callable[[], Scenario]) -> None:
        self.do(lambda: self.session.open(scenario()))
        if not self.error and self.view.peek() in ("Cascade", "Path"):
            self.show(self._first_view())

    def show_data(self) -> None:
        """After an upload, read the data back, so that a transposed matrix is noticed."""
        self.error, self.memory["upload"] = "", self.session.work.base
        self.show("Data")
        self._redraw(all_of_it=True)

    def show(self, place: str) -> None:
        """Go to a view, or to `view/part`."""
        view, _, part = place.partition("/")
        self.memory["view"] = view
        if part:
            self.memory[view] = part
            self._redraw(all_of_it=False)
        self.view.set(view)

    def select(self, company: int | None) -> None:
        if company is None or 0 <= company < len(self.session.now.frame.failed):
            self.do(setattr, self.session, "selected", company)

    def made(self, name: str, source: Sequence[object], make: Callable[[], _Made]) -> _Made:
        """What `make` gives. It is asked again only when `source` has changed."""
        found = self.found.get(name)
        if found is None or found[0] != list(source):
            found = self.found[name] = list(source), make()
        result: _Made = found[1]
        return result

    def _first_view(self) -> str:
        """In a large network the few who fail are lost among the rest, so show their path."""
        return "Path" if len(self.session.sheets.names) > MOST_SHOWN else "Cascade"

    def _redraw(self, *, all_of_it: bool) -> None:
        self._keep()
        if all_of_it:
            self.setup.set(self.setup.peek() + 1)
        self.revision.set(self.revision.peek() + 1)

    def _keep(self) -> None:
        session = self.session
        self.memory["place"] = session.work, session.tick, session.selected
        with _memories_lock:
            _memories.pop(self._secret, None)
            _memories[self._secret] = self.memory
            if len(_memories) > MOST_TABS:
                del _memories[next(iter(_memories))]


def use_kept(tab: Tab, name: str, usual: object) -> Any:
    """A hook: a reactive value that outlives its view, and a reload."""
    return solara.use_reactive(tab.memory.get(name, usual), partial(tab.memory.__setitem__, name))


def explained(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger(__name__).error("An action failed", exc_info=error)
    return f"{type(error).__name__}: {error}"
