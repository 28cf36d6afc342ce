"""Take a table out of a compressed file, never unpacking more than the limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from .. import _limits
from .._errors import InputError
from .._text import listing, suggestion
from .source import OpenChoice, Source

_STREAMS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.|read_?me|licen[cs]e)|/$|\.(pdf|md|html?)$", re.I)
_BLOCK = 1 << 24


def is_compressed(data: bytes) -> bool:
    return any(re.match(mark, data) for mark in _STREAMS)


def decompressed(source: Source) -> Source:
    opener = next(opener for mark, opener in _STREAMS.items() if re.match(mark, source.data))
    with opener(io.BytesIO(source.data)) as stream:
        return replace(source, data=_within_limit(stream, source.name))


def members(data: bytes) -> list[str]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return archive.namelist()


def parts_of(source: Source) -> dict[str, bytes]:
    """Everything in a zip file, such as a workbook."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        _require_room(sum(entry.file_size for entry in archive.infolist()), source.name)
        return {name: _member(archive, name, source.name) for name in archive.namelist()}


def only_table(source: Source) -> Source:
    """The one table in a zip file. Among several, `sheet` chooses."""
    names = [name for name in members(source.data) if not _CLUTTER.search(name)]
    if not names:
        raise InputError(f"{source.name} is a zip file with no table in it. Give the table.")
    sheet = source.sheet
    if sheet is not None:
        chosen = [name for name in names if sheet in (name, PurePosixPath(name).name)]
        if chosen:
            names, sheet = chosen, None
        elif len(names) > 1:
            raise InputError(f"{source.name} has no file {sheet!r}. {suggestion(sheet, names)}")
    if len(names) > 1:
        raise OpenChoice(
            f"{source.name} holds several files. Unpack it, or set {source.section}.sheet to "
            f"{listing([repr(name) for name in names], 10, last='or')}.",
            "sheet",
            dict.fromkeys(names, ""),
        )
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        _require_room(archive.getinfo(names[0]).file_size, source.name)
        return replace(source, data=_member(archive, names[0], source.name), sheet=sheet)


def _member(archive: zipfile.ZipFile, member: str, name: str) -> bytes:
    with archive.open(member) as stream:
        return _within_limit(stream, name)


def _within_limit(stream: Any, name: str) -> bytes:
    unpacked = io.BytesIO()
    while block := stream.read(_BLOCK):
        unpacked.write(block)
        _require_room(unpacked.tell(), name)
    return unpacked.getvalue()


def _require_room(size: int, name: str) -> None:
    mend = "Keep fewer rows and columns, or save it as Parquet."
    _limits.require_within(size, _limits.FILE_BYTES, f"Bytes in {name}, unpacked", mend)
