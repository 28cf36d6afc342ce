"""A Stata file, with its value labels and in its own encoding."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ..._errors import InputError
from ..findings import DataReport, Item
from ..grid import Grid, require_size
from ..source import Source
from .columnar import TypedColumn, as_text, grid_of_columns
from .decode import to_utf8

_SINCE_STATA_14 = re.compile(rb"<stata_dta><header><release>(11[89]|12\d)")
_SAYS_MISSING = re.compile(
    r"\b(missing|unknown|refus\w*|undisclosed|confidential|n/?a|n\.a|no (data|answer|response)"
    r"|(do not|don.?t) know|not (known|available|applicable|reported|stated|disclosed))\b",
    re.IGNORECASE,
)


def read_stata(source: Source, report: DataReport) -> Grid:
    titles, columns, labels = _undecoded(source)
    texts = [*titles, *(label for column_labels in labels for label in column_labels.values())]
    for column in filter(_is_beyond_ascii, columns):
        texts += column.unique().drop_null().to_pylist()
    decode = _decoder(texts, source, report)
    labels = [
        {value: decode(label) for value, label in column_labels.items()} for column_labels in labels
    ]
    shared = _shared_labels(labels)
    items = (Item(None, None, f"{label} is written with its value") for label in sorted(shared))
    report.note("one_label_for_several_values", source.label, len(shared), items)
    return grid_of_columns(
        [
            _labelled(decode(title), column, column_labels, shared)
            if column_labels
            else TypedColumn(decode(title), _decoded(column, decode))
            for title, column, column_labels in zip(titles, columns, labels, strict=True)
        ]
    )


def _undecoded(source: Source) -> tuple[list[str], list[pa.ChunkedArray], list[dict[int, str]]]:
    """Each column's title, its values, and the labels of those values that it has.

    Text comes as Latin-1, which keeps a character for each byte, to be decoded later.
    """
    from pandas.io.stata import StataReader

    # pandas has no public way to choose the encoding, or to ask which labels a column uses.
    class Reader(StataReader):  # type: ignore[misc]
        def _set_encoding(self) -> None:
            self._encoding = "latin-1"

        def labels_by_column(self) -> list[dict[Any, str]]:
            sets = self.value_labels()
            return [sets.get(name, {}) for name in self._lbllist]

    with Reader(io.BytesIO(source.data), convert_categoricals=False) as reader:
        frame, known = reader.read(), reader.labels_by_column()
    require_size(source.name, *frame.shape)
    table = pa.Table.from_pandas(frame, preserve_index=False)
    labels = []
    for column, column_labels in zip(table.columns, known, strict=True):
        present = set(column.unique().to_pylist()) if column_labels else set()
        labels.append(
            {int(value): label for value, label in column_labels.items() if value in present}
        )
    return table.column_names, table.columns, labels


def _is_text(column: pa.ChunkedArray) -> bool:
    return column.type in (pa.string(), pa.large_string())


def _is_beyond_ascii(column: pa.ChunkedArray) -> bool:
    return _is_text(column) and pc.all(pc.string_is_ascii(column)).as_py() is False


def _decoder(texts: Iterable[str], source: Source, report: DataReport) -> Callable[[str], str]:
    """The function that decodes the file's `texts`.

    Before Stata 14 they are all in one code page. Since then they are UTF-8, except for any that
    were carried over from an older file.
    """
    in_utf8 = _SINCE_STATA_14.match(source.data) is not None
    legacy = b"\n".join(text.encode("latin-1") for text in texts if not _is_utf8(text))
    declared = source.encoding is not None and not in_utf8
    page = _code_page(legacy, source, report) if legacy or declared else "utf-8"

    def decode(text: str) -> str:
        return text.encode("latin-1").decode("utf-8" if in_utf8 and _is_utf8(text) else page)

    return decode


def _is_utf8(text: str) -> bool:
    try:
        text.encode("latin-1").decode()
    except UnicodeDecodeError:
        return False
    return True


def _code_page(legacy: bytes, source: Source, report: DataReport) -> str:
    """The encoding of text that is not UTF-8. Stata does not record it."""
    key = f"{source.section}.encoding"
    try:
        page = source.encoding or to_utf8(legacy, source.name, None, key)[1] or "latin-1"
    except InputError:
        item = Item(None, None, legacy.split(b"\n")[0].decode("latin-1"))
        fix = f'It is read as Western. Set {key} = "latin-1" if that is right, or else to another.'
        report.warn("text_in_an_unknown_encoding", source.label, 1, [item], fix)
        return "latin-1"
    try:
        legacy.decode(page)
    except (LookupError, UnicodeError):
        raise InputError(
            f"{source.name} has text that is not {page}. Set {key} to the code page of the "
            'computer that saved it, such as "cp1252" (Western) or "cp1251" (Cyrillic).'
        ) from None
    if source.encoding is None:
        report.note("not_utf-8", source.label, 1, [Item(None, None, f"read as {page}")])
    return page


def _decoded(column: pa.ChunkedArray, decode: Callable[[str], str]) -> pa.ChunkedArray:
    """A column of text, decoded, with a null for "": that is Stata's missing text."""
    if _is_beyond_ascii(column):
        encoded = column.combine_chunks().dictionary_encode()
        texts = pa.array(map(decode, encoded.dictionary.to_pylist()), pa.string())
        column = pa.chunked_array([texts.take(encoded.indices)])
    if _is_text(column) and pc.any(empty := pc.equal(column, "")).as_py():
        return pc.if_else(empty, None, column)
    return column


def _shared_labels(labels: list[dict[int, str]]) -> set[str]:
    """The labels that several values in one column have. As names they would merge companies."""
    counts = (Counter(column_labels.values()) for column_labels in labels)
    return {label for count in counts for label, times in count.items() if times > 1}


def _labelled(
    title: str, column: pa.ChunkedArray, labels: dict[int, str], shared: set[str]
) -> TypedColumn:
    """A column of numbers with labels.

    If every value has a label, the numbers are only codes. Otherwise they are the column's values,
    except those whose label says that the value is missing.
    """
    names = [f"{label} ({value})" if label in shared else label for value, label in labels.items()]
    positions = pc.index_in(column, pa.array(list(labels)).cast(column.type, safe=False))
    shown = pa.array(names, pa.string()).take(positions)
    missing = pa.array([bool(_SAYS_MISSING.search(label)) for label in labels.values()])
    is_missing = pc.fill_null(missing.take(positions), False)
    if shown.null_count == column.null_count:
        return TypedColumn(title, pc.if_else(is_missing, None, shown), shown)
    return TypedColumn(
        title, pc.if_else(is_missing, None, column), pc.coalesce(shown, as_text(column))
    )
