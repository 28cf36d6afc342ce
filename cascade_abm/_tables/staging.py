"""Write a folder whole or not at all, and never over what somebody else put there."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from .._errors import InputError
from .._text import listing

_SCRATCH = ".partial-"


def require_free(folder: Path, mend: str = "Choose a new folder.") -> None:
    if folder.exists() and not (folder.is_dir() and all(map(_is_scratch, folder.iterdir()))):
        raise InputError(f"{folder} is already there and is not an empty folder. {mend}")
    parent = next(path for path in folder.absolute().parents if path.exists())
    if not folder.exists() and not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise InputError(f"No folder can be made in {parent}. Choose another place.")


@contextmanager
def staged(folder: Path, replaceable: Collection[str] | None = None) -> Iterator[Path]:
    """Give a scratch folder, and move its files to `folder` once all are written.

    `folder` must be new or empty, unless the files that may be replaced in it are listed. Those
    that are not written again are removed, so that nothing stale stays among the new.
    """
    if replaceable is None:
        require_free(folder)
    fresh = not folder.exists()
    stage = (folder.absolute().parent if fresh else folder) / f"{_SCRATCH}{secrets.token_hex(4)}"
    stage.mkdir(parents=True)
    try:
        yield stage
        if fresh:
            try:
                stage.rename(folder)
            except OSError:
                if folder.exists():
                    raise _taken(folder) from None
                raise
            return
        written = files_in(stage)
        if others := [n for n in written if (folder / n).exists() and n not in (replaceable or ())]:
            raise InputError(f"{folder} has its own {listing(others)}. Choose a new folder.")
        _reserve(folder, [name for name in written if name not in (replaceable or ())])
        # The manifest goes last, so that it never lists what is not there yet.
        for name in sorted(written, key=lambda name: name.endswith(".json")):
            (folder / name).parent.mkdir(exist_ok=True)
            (stage / name).replace(folder / name)
        for name in set(files_in(folder)).intersection(replaceable or ()) - set(written):
            (folder / name).unlink()
    except OSError as error:
        if error.errno and not error.filename:  # a full disk does not say where
            error.filename = str(folder)
        raise
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _reserve(folder: Path, names: list[str]) -> None:
    """Make the files, empty, so that of two commands that end together only one goes on."""
    made: list[Path] = []
    for path in (folder / name for name in names):
        try:
            path.parent.mkdir(exist_ok=True)
            path.touch(exist_ok=False)
        except OSError as error:
            for ours in made:
                ours.unlink()
            raise _taken(folder) if isinstance(error, FileExistsError) else error from None
        made.append(path)


def _taken(folder: Path) -> InputError:
    return InputError(f"Another command has just written to {folder}. Choose a new folder.")


def _is_scratch(path: Path) -> bool:
    """What a killed process left behind."""
    return path.name.startswith(_SCRATCH)


def files_in(folder: Path) -> list[str]:
    # Unlike rglob, os.walk goes on when another command's scratch folder vanishes under it.
    paths = [Path(parent, name) for parent, _, names in os.walk(folder) for name in names]
    return sorted(path.relative_to(folder).as_posix() for path in paths)
