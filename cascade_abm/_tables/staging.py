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
            stage.rename(folder)
            return
        written = files_in(stage)
        if others := [n for n in written if (folder / n).exists() and n not in (replaceable or ())]:
            raise InputError(f"{folder} has its own {listing(others)}. Choose a new folder.")
        # The manifest goes last, so that it never lists what is not there yet.
        for name in sorted(written, key=lambda name: name.endswith(".json")):
            (folder / name).parent.mkdir(exist_ok=True)
            (stage / name).replace(folder / name)
        for name in set(files_in(folder)).intersection(replaceable or ()) - set(written):
            (folder / name).unlink()
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _is_scratch(path: Path) -> bool:
    """What a killed process left behind."""
    return path.name.startswith(_SCRATCH)


def files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
