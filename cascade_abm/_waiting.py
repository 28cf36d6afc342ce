"""Wait for compiled code in a way that Ctrl-C can end."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

_Result = TypeVar("_Result")

_POLL = 0.1  # seconds between looks at the work
_GRACE = 0.3  # seconds that stopped work gets to wind up


def wait_for(
    work: Callable[[], _Result],
    stop: Callable[[], None] = lambda: None,
    meanwhile: Callable[[], None] = lambda: None,
) -> _Result:
    """Do `work` in a thread, because Python sees no signal while its own is in compiled code.

    `meanwhile` is called ten times a second. If the wait ends early, `stop` asks the work to end.
    """
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    try:
        thread.start()
        wait([outcome], _POLL)
        while not outcome.done():
            meanwhile()
            wait([outcome], _POLL)
    except BaseException:
        stop()
        wait([outcome], _GRACE)
        raise
    return outcome.result()
