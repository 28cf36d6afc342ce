"""Bytes to UTF-8, without guessing where a wrong guess would change a name."""

import codecs
import re

from ..._errors import InputError
from ..._text import printable
from ..source import AmbiguousFileError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = {
    "cp1252": "Western",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp949": "Korean",
    "cp932": "Japanese",
    "gbk": "Chinese",
    "mac_roman": "old Mac",
}
# Characters that Western and Central European Windows write with the same bytes.
_LETTERS = "ÁÂÄÇÉËÍÎÓÔÖÚÜßáâäçéëíîóôöúü"
_SIGNS = "€–—‘’“”…\xa0°§©®"
_RUN = re.compile(rb"[\x80-\xff]+")


def to_utf8(
    data: bytes, name: str, encoding: str | None, key: str | None
) -> tuple[bytes, str | None]:
    """The text as UTF-8, and the legacy code page if one was detected.

    `key` is the scenario key that names the encoding, if there is one.
    """
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data)
    if codec is None and data.isascii():
        return data, None
    fix = f"Save it as UTF-8, or set {key}" if key else "Save it as UTF-8"
    try:
        return data.decode(printable(codec or "utf-8")).lstrip("\ufeff").encode(), None
    except LookupError:
        raise InputError(f'{key} is {encoding!r}, which is no encoding. Try "cp1252".') from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = data.count(b"\n", 0, start) + 1
        if codec is not None:
            raise InputError(f"{name}, line {line}, is not valid {codec}. {fix}.") from None
    if (legacy := _safe_legacy(data)) is not None:
        return data.decode(legacy).encode(), legacy
    sample = re.split(rb"[,;\t\r\n]", data[max(start - 30, 0) : start])[-1]
    sample += re.split(rb"[,;\t\r\n]", data[start : start + 40])[0]
    readings = {
        page: f"({script}) reads {sample.decode(page, errors='ignore')}"
        for page, script in _LEGACY.items()
        if _decoded(data[:1_000_000].rpartition(b"\n")[0] or data, page) is not None
    }
    head = f"{name}, line {line}, is not UTF-8, and its encoding cannot be told safely. {fix}"
    if not (key and readings):
        raise InputError(head + ".")
    lines = [f'  "{page}" {reading}' for page, reading in readings.items()]
    raise AmbiguousFileError("\n".join([head + ":", *lines]), "encoding", readings)


def is_text(data: bytes, encoding: str | None) -> bool:
    """Whether the file begins as text does, in any encoding."""
    head = data[:4_000].rstrip(b"\x1a\x00")
    if any(data.startswith(mark) for mark, _ in _BYTE_ORDER_MARKS) or re.match(
        "(?i)utf.?(16|32)", encoding or ""
    ):
        return True
    if codec := _unmarked_utf16(data):
        head = head.decode(codec, errors="replace").encode()
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19]", head))
    return b"\x00" not in head and controls <= 2 + len(head) / 50


def _unmarked_utf16(data: bytes) -> str | None:
    """The codec of UTF-16 text that has no byte-order mark, told by where its zero bytes fall."""
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 10 and max(even, odd) > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(data: bytes, codec: str) -> str | None:
    try:
        return data.decode(codec)
    except UnicodeError:
        return None


def _safe_legacy(data: bytes) -> str | None:
    """The legacy code page of the text, if no other likely one would read it differently."""
    runs = set(_RUN.findall(data))
    letters, signs = _LETTERS.encode("cp1252"), _SIGNS.encode("cp1252")
    # Accents come one or two at a time among plain letters; other scripts come in long runs.
    sparse = all(len(run.translate(None, signs)) <= 2 for run in runs)
    if sparse and not b"".join(runs).translate(None, letters + signs):
        lone = re.search(rb"(?<![A-Za-z\x80-\xff])[\xc0-\xff]{2}(?![A-Za-z])", data)
        inside = re.search(rb"[A-Za-z][\x80\x85\x96\x97]+[a-z]", data)  # accents on an old Mac
        return None if lone or inside else "cp1252"
    korean = {c for c in _decoded(data, "euc_kr") or "" if c.isalpha() and not c.isascii()}
    if len(korean) >= 20 and all("가" <= c <= "힣" for c in korean):
        return "cp949"
    return None
