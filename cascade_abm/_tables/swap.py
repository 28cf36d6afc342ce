"""Replace some files of a folder with others: all of them, or none.

The folder itself stays, as it may hold the user's files or be a shell's working directory. Every
old file is moved out before any new one is moved in, so the two are never mixed. The names in the
scratch folder tell how far a swap has come, so that another process can end it after a kill:

    new/            the swap has not begun
    new/ old/       old files are being moved out; to end the swap, move them back
    new/ replaced/  all old files are out; to end the swap, move the new ones in
"""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from .._errors import InputError

MANIFEST = "results.json"
NEW, _OLD, _REPLACED = "new", "old", "replaced"


def swap(scratch: Path, outgoing: Iterable[str]) -> None:
    """Put the new files in place of `outgoing`, in the folder that holds `scratch`.

    Call `clear` afterwards, also if this raises: that is what brings the old files back.
    """
    folder, new = scratch.parent, scratch / NEW
    incoming = files_in(new)
    (scratch / _OLD).mkdir()
    _move(reversed(_manifest_last(outgoing)), folder, scratch / _OLD, folder)
    (scratch / _OLD).rename(scratch / _REPLACED)
    try:
        _move(_manifest_last(incoming), new, folder, folder)
    except BaseException:
        arrived = set(incoming) - set(files_in(new))
        _move(reversed(_manifest_last(arrived)), folder, new, folder)
        (scratch / _REPLACED).rename(scratch / _OLD)
        raise


def clear(scratch: Path) -> None:
    """End a swap that was cut short, and then remove the scratch folder.

    If a file cannot be moved, this raises and the scratch folder stays, so that nothing is lost.
    """
    folder = scratch.parent
    waiting = scratch / (NEW if (scratch / _REPLACED).exists() else _OLD)
    if scratch.is_symlink() or waiting.is_symlink():  # not ours, and it leads to other files
        return
    _move(_manifest_last(files_in(waiting)), waiting, folder, folder)
    shutil.rmtree(scratch, ignore_errors=True)


def files_in(folder: Path) -> list[str]:
    """The path of every file in and below a folder, relative to it and sorted."""
    # Unlike rglob, os.walk goes on when another command's scratch folder vanishes under it.
    paths = [Path(parent, name) for parent, _, names in os.walk(folder) for name in names]
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _manifest_last(names: Iterable[str]) -> list[str]:
    """The order in which files enter a folder, so that one with a manifest is always whole."""
    return sorted(names, key=lambda name: (name == MANIFEST, name))


def _move(names: Iterable[str], source: Path, target: Path, folder: Path) -> None:
    """Move files, never over others. Errors name the file as it is called in `folder`."""
    for name in names:
        if os.path.lexists(target / name):
            raise InputError(
                f"{folder / name} is in the way of a file from a command that was cut short. "
                "Move it out of the folder, and try again."
            )
        try:
            (target / name).parent.mkdir(exist_ok=True)
            (source / name).rename(target / name)
        except OSError as error:
            raise type(error)(
                f"Cannot replace {folder / name}: {error.strerror}. If a program such as Excel "
                "has it open, close it there and try again. Or choose a new folder."
            ) from error
        if "/" in name:
            with suppress(OSError):  # a subfolder goes with its last file
                (source / name).parent.rmdir()
