"""Ctrl-C between ticks, so that a run can carry on afterwards."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def held_back() -> Iterator[Callable[[], None]]:
    """Give a function that raises a Ctrl-C that has come. A second Ctrl-C does not wait for it."""
    pressed: list[int] = []

    def let_through() -> None:
        if pressed:
            raise KeyboardInterrupt

    def hold(number: int, frame: object) -> None:
        let_through()
        pressed.append(number)

    usual = signal.default_int_handler
    main = threading.current_thread() is threading.main_thread()
    if not (main and signal.getsignal(signal.SIGINT) is usual):
        yield let_through
        return
    signal.signal(signal.SIGINT, hold)
    try:
        yield let_through
    finally:
        signal.signal(signal.SIGINT, usual)
    let_through()
