"""Write a folder whole or not at all, and never over what somebody else put there.

Files are first written to a scratch folder: beside a folder that is new, and inside one that
exists. The writer locks a file next to it. The system lifts that lock when the process ends,
however it ends, so a scratch folder whose lock is free has been abandoned.
"""

import os
import re
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._errors import InputError
from .._text import listing
from . import swap

_PARTIAL = ".partial-"
_SCRATCH = f"{_PARTIAL}cascade-abm"
_SCRATCH_BESIDE = re.compile(rf"({re.escape(_SCRATCH)}-[0-9a-f]{{8}})(\.lock)?")
_LOCK_SECONDS = 2.0

Replaceable = Callable[[], Collection[str] | None]
"""Lists the files that may be replaced in a folder. `None` means that it must be new or empty."""


def require_free(folder: Path) -> None:
    """Refuse a folder that is neither empty nor possible to make."""
    if folder.exists() and not (folder.is_dir() and all(map(_is_partial, folder.iterdir()))):
        raise InputError(
            f"{folder} is already there and is not an empty folder. Choose a new folder."
        )
    parent = next(path for path in folder.absolute().parents if path.exists())
    if not folder.exists() and not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise InputError(f"No folder can be made in {parent}. Choose another place.")


@contextmanager
def staged(folder: Path, replaceable: Replaceable = lambda: None) -> Iterator[Path]:
    """Give a scratch folder, and move its files to `folder` once all are written.

    Replaceable files that are not written again are removed, so that nothing stale stays among
    the new. What killed commands left in `folder` or beside it is cleared away first.
    """
    recover(folder)
    _outgoing(folder, replaceable)  # to refuse before anything is touched
    _remove_abandoned(folder.absolute().parent)
    try:
        staging = _into_existing(folder, replaceable) if folder.exists() else _into_new(folder)
        with staging as stage:
            yield stage
    except OSError as error:
        if error.errno and not error.filename:  # a full disk does not say where
            error.filename = str(folder)
        raise


def recover(folder: Path) -> None:
    """Make the folder all old or all new, if a command was killed while it wrote there."""
    scratch = folder / _SCRATCH
    if scratch.exists() or _lock_file(scratch).exists():
        with _locked(scratch) as abandoned:
            if abandoned:
                swap.clear(scratch)


@contextmanager
def _into_new(folder: Path) -> Iterator[Path]:
    """Stage beside a folder that is not there yet, and rename the stage to it."""
    scratch = folder.absolute().parent / f"{_SCRATCH}-{secrets.token_hex(4)}"
    scratch.parent.mkdir(parents=True, exist_ok=True)
    with _writing(scratch, folder):
        try:
            scratch.mkdir()
            yield scratch
            _rename_to_new(scratch, folder)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _rename_to_new(scratch: Path, folder: Path) -> None:
    try:
        scratch.rename(folder)
    except OSError:
        if folder.exists():
            message = f"Another command has just written to {folder}. Choose a new folder."
            raise InputError(message) from None
        raise


@contextmanager
def _into_existing(folder: Path, replaceable: Replaceable) -> Iterator[Path]:
    """Stage inside a folder that exists, and swap the staged files into it."""
    scratch = folder / _SCRATCH  # one name, and so one lock, for all who write here
    stage = scratch / swap.NEW
    with _writing(scratch, folder):
        swap.clear(scratch)
        if os.path.lexists(scratch):
            raise InputError(f"{scratch} is left over and cannot be removed. Delete it yourself.")
        _remove_abandoned(folder)
        # Asked again, as another command may have written here before the lock was ours.
        outgoing = _outgoing(folder, replaceable)
        try:
            stage.mkdir(parents=True)
            yield stage
            added = [name for name in swap.files_in(stage) if name not in outgoing]
            if theirs := [name for name in added if os.path.lexists(folder / name)]:
                raise InputError(f"{folder} has its own {listing(theirs)}. Choose a new folder.")
            swap.swap(scratch, outgoing.intersection(swap.files_in(folder)))
        finally:
            swap.clear(scratch)


def _outgoing(folder: Path, replaceable: Replaceable) -> set[str]:
    """The files that may be replaced. Raises if the folder may not be written to."""
    names = replaceable()
    if names is None:
        require_free(folder)
    return set(names or ())


def _remove_abandoned(parent: Path) -> None:
    """Remove the scratch folders of new folders whose writers were killed."""
    try:
        matches = [_SCRATCH_BESIDE.fullmatch(path.name) for path in parent.iterdir()]
    except OSError:  # not there yet, or not ours to read
        return
    for name in {match[1] for match in matches if match}:
        # One that belongs to another user is no reason to stop.
        with suppress(OSError), _locked(parent / name) as abandoned:
            if abandoned:
                shutil.rmtree(parent / name, ignore_errors=True)


@contextmanager
def _writing(scratch: Path, folder: Path) -> Iterator[None]:
    """Hold a scratch folder's lock, or refuse because another command does."""
    with _locked(scratch, _LOCK_SECONDS) as ours:
        if not ours:
            raise InputError(f"Another command is writing to {folder}. Wait for it to end.")
        yield


@contextmanager
def _locked(scratch: Path, seconds: float = 0) -> Iterator[bool]:
    """Hold a scratch folder's lock. Gives False if a live command still has it after `seconds`."""
    from filelock import FileLock, Timeout

    path = _lock_file(scratch)
    lock = FileLock(path)
    with suppress(Timeout):
        lock.acquire(timeout=seconds)
    if not lock.is_locked:
        yield False
        return
    try:
        yield True
    finally:
        # Removed while held, or it could be the next holder's. On Windows, filelock removes it.
        with suppress(OSError):
            path.unlink()
        lock.release()


def _lock_file(scratch: Path) -> Path:
    return scratch.with_name(f"{scratch.name}.lock")


def _is_partial(path: Path) -> bool:
    return path.name.startswith(_PARTIAL)
