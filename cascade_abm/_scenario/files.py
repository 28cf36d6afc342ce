"""Where a scenario's tables come from: a folder, or memory alone."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from .. import _limits
from .._errors import InputError
from .._tables.source import Source
from .._text import suggestion
from .schema import FileKeys


class Files:
    """Each file is read once and kept, so results store the very bytes that were used.

    With no folder nothing is ever read from disk: that is how uploads and remote workers run.
    """

    def __init__(self, folder: Path | None, contents: Mapping[str, bytes] | None = None) -> None:
        self.folder = folder
        self.contents = dict(contents or {})

    def read(self, name: str, key: str) -> bytes:
        """A file's bytes. `key` is the scenario's key that names it, for messages."""
        if name not in self.contents:
            if self.folder is None:
                if base_name(name) in self.contents:  # browsers send no folders
                    return self.contents.setdefault(name, self.contents[base_name(name)])
                hint = suggestion(name, self.contents)
                raise InputError(
                    f"{key} names {name!r}, which is not among the files given. {hint}"
                )
            path = self.folder / name.replace("\\", "/")
            self.contents[name] = read_bytes(path, _limits.FILE_BYTES, f"{key} names {name!r}")
        return self.contents[name]

    def source(self, keys: FileKeys, section: str) -> Source:
        """The file that a section names, with that section's keys for reading it."""
        assert keys.file is not None
        options = {key: getattr(keys, key) for key in FileKeys.model_fields if key != "file"}
        options["dates"] = getattr(keys, "dates", None)
        return Source(keys.file, self.read(keys.file, f"{section}.file"), section, **options)


def base_name(name: str) -> str:
    """A file's name without its folders, with either kind of slash."""
    return name.replace("\\", "/").rpartition("/")[2]


def read_bytes(path: Path, limit: int, what: str) -> bytes:
    """Read a file of at most `limit` bytes. `what` begins any message."""
    try:
        if not path.is_file():
            beside = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggestion(path.name, sorted(beside)) or "Check the path."
            raise InputError(f"{what}, but there is no file {path}. {hint}")
        _limits.require_within(path.stat().st_size, limit, f"Bytes in {path.name}", "Use less.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{what}, but it cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{what}, which is not a usable path.") from None
