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

from ... import _limits
from ..._errors import InputError
from ..._text import listing, suggestion
from ..findings import DataReport, Item
from ..source import AmbiguousFileError, Source

_STREAMS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_SYSTEM_FILE = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$|(thumbs\.db|desktop\.ini)$)|/$", re.I)
_DOCUMENT = re.compile(
    r"^read_?me|^licen[cs]es?([-_ ][^.]*)?(\.(txt|rtf|rst|docx?))?$|\.(pdf|md|html?)$", re.I
)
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


def only_table(source: Source, report: DataReport) -> Source:
    """The one table in a zip file. Among several, `sheet` chooses.

    A `sheet` that names no file is left in place, as it may name a sheet of the only workbook.
    """
    files = _files(source)
    sheet = source.sheet
    if sheet is not None and (names := _named(sheet, files)):
        sheet = None
    else:
        names = _likely_tables(source, files, report)
    if len(names) > 1:
        raise AmbiguousFileError(
            f"{source.name} holds several files. Unpack it, or set {source.section}.sheet to "
            f"{listing([repr(name) for name in names], 10, last='or')}.",
            "sheet",
            dict.fromkeys(names, ""),
        )
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        _require_room(archive.getinfo(names[0]).file_size, source.name)
        return replace(source, data=_member(archive, names[0], source.name), sheet=sheet)


def no_such_file(source: Source) -> InputError:
    """The error for a zip file in which `sheet` names nothing."""
    files = _files(source)
    hint = suggestion(str(source.sheet), files)
    return InputError(
        f"{source.name} has no file {source.sheet!r}, which {source.section}.sheet names. {hint}"
    )


def _files(source: Source) -> list[str]:
    """What a zip file holds, without folders and the files that an operating system adds."""
    return [name for name in members(source.data) if not _SYSTEM_FILE.search(_path(name))]


def _path(name: str) -> str:
    """A file's name with the backslashes that some Windows programs write as slashes."""
    return name.replace("\\", "/")


def _named(wanted: str, files: list[str]) -> list[str]:
    """The files that `wanted` names: exactly, or else by their path or name in any case."""
    if wanted in files:
        return [wanted]
    target = PurePosixPath(_path(wanted).casefold())
    paths = {name: PurePosixPath(_path(name).casefold()) for name in files}
    by_path = [name for name, path in paths.items() if path == target]
    return by_path or [name for name, path in paths.items() if path.name == str(target)]


def _likely_tables(source: Source, files: list[str], report: DataReport) -> list[str]:
    """The files that are not documents about the data, such as a README or a licence."""
    documents = [name for name in files if _DOCUMENT.search(PurePosixPath(_path(name)).name)]
    tables = [name for name in files if name not in documents]
    if source.sheet is not None and len(tables) != 1:
        raise no_such_file(source)
    if not tables:
        other = f", or set {source.section}.sheet if {files[0]!r} is one" if files else ""
        raise InputError(f"{source.name} is a zip file with no table in it. Give the table{other}.")
    items = (Item(None, None, name) for name in documents)
    report.note("skipped_as_no_table", source.name, len(documents), items)
    return tables


def _member(archive: zipfile.ZipFile, member: str, name: str) -> bytes:
    with archive.open(member) as stream:
        return _within_limit(stream, name)


def _within_limit(stream: Any, name: str) -> bytes:
    """Read a stream to its end, but stop as soon as it is too large."""
    unpacked = io.BytesIO()
    while block := stream.read(_BLOCK):
        unpacked.write(block)
        _require_room(unpacked.tell(), name)
    return unpacked.getvalue()


def _require_room(size: int, name: str) -> None:
    fix = "Keep fewer rows and columns, or save it as Parquet."
    _limits.require_within(size, _limits.FILE_BYTES, f"Bytes in {name}, unpacked", fix)
