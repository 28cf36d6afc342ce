"""Result folders: tables, a figure, a summary, and the scenario that repeats them."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._docstrings import with_attributes
from .._errors import CascadeWarning, InputError
from .._facade import unwrap
from .._present.description import Description
from .._present.results import describe
from .._progress import Progress, ProgressCallback
from .._scenario.bundle import FILE_NAME
from .._scenario.loading import load_scenario
from .._scenario.plugins import Plugin
from .._scenario.scenario import Scenario
from .._scenario.setup import Setup
from .._tables.findings import records
from .._tables.staging import recover, require_free, staged
from .._tables.swap import MANIFEST, files_in
from .._tables.write import (
    FORMATS,
    SHEET_ROWS,
    StoredTable,
    TableFormat,
    in_pieces,
    read_table,
    write_table,
)
from .._versions import versions, written_with

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
_ROWS_PER_REPORT = 2_000
FIGURE = "figure.png"


@with_attributes
@dataclass(frozen=True, eq=False)
class StoredResults:
    """The content of a result folder or a sweep's folder, as `load_results` reads it."""

    folder: Path
    """The folder that was read."""
    kind: str
    """The command that wrote it, such as "run", "stress" or "sweep"."""
    versions: dict[str, str]
    """The versions of cascade-abm, Python, Mesa, NumPy and SciPy that wrote it, by name."""
    summary: dict[str, Any]
    """What the command prints with `--json`."""
    tables: dict[str, pd.DataFrame]
    """Each table, by its file's name without the suffix, with the types that it was saved with.
    Which tables there are, and their columns, depends on `kind`."""

    def __repr__(self) -> str:
        return f"<StoredResults of {self.kind}: {', '.join(self.tables)}>"

    def scenario(self, *, plugins: tuple[Plugin, ...] = ()) -> Scenario:
        """Load the scenario that was stored with the results, to repeat or vary the work.

        Args:
            plugins: Your own classes that the scenario names, as for `load_scenario`.

        Returns:
            The `Scenario`, which reads the copies of its tables in the folder.

        Raises:
            InputError: If the results were saved without their scenario.
        """
        return load_scenario(self.folder / FILE_NAME, plugins=plugins)


def save_results(
    result: Any,
    folder: str | PathLike[str],
    *,
    scenario: Scenario | None = None,
    format: TableFormat = "csv",
    overwrite: bool = False,
) -> None:
    """Write a result's tables, figure and summary to a folder, whole or not at all.

    Args:
        result: A `RunResult`, `Analysis`, `StressTest`, `Explanation`, `Rescue`, `Risk`, `Buffers`
            or `Comparison`. A sweep is saved by `sweep` itself, through its `out`.
        folder: A new or empty folder.
        scenario: The scenario behind the result. It is stored with its tables, so that the work
            can be repeated.
        format: The tables' format: "csv", "xlsx" or "parquet". A table too long for xlsx is
            written as CSV, with a warning.
        overwrite: Replace earlier results in the folder, and never any other file.

    Returns:
        None. `load_results` opens the folder again.

    Raises:
        InputError: If the result or the format is not one of those, the folder is not free, or
            another command is writing to it.
        OSError: If a file cannot be written. The folder then stays as it was.

    Example:
        >>> from cascade_abm import load_results, load_scenario, save_results
        >>> scenario = load_scenario("europe-2011")
        >>> save_results(scenario.run(), "results", scenario=scenario)
        >>> load_results("results").kind
        'run'
    """
    described = describe(result)
    if described.command in ("", "sweep"):
        raise InputError(
            f"A {type(result).__name__} cannot be saved. Give a RunResult, Analysis, StressTest, "
            "Explanation, Rescue, Risk, Buffers or Comparison."
        )
    write_folder(Path(folder), described, described.summary(), scenario, format, overwrite)


def load_results(folder: str | PathLike[str]) -> StoredResults:
    """Open a folder that `--out`, `save_results` or `sweep` wrote.

    Args:
        folder: The folder, which has a `results.json`.

    Returns:
        A `StoredResults` with the summary and all the tables.

    Raises:
        InputError: If the folder holds no results, an unfinished sweep, or results in a newer
            format; or if a table is missing or cannot be read.
    """
    folder = Path(folder)
    manifest = read_manifest(folder)
    if manifest is None:
        raise InputError(f"{folder} has no {MANIFEST}, so it is not a result folder.")
    if manifest.get("finished") is False:
        raise InputError(
            f"The sweep in {folder} is not finished. Run the same command to carry on."
        )
    tables = {}
    for name, entry in manifest["tables"].items():
        try:
            tables[name] = read_table(folder / Path(entry["file"]).name, entry["columns"])
        except (OSError, ValueError) as error:
            raise InputError(
                f"{folder / entry['file']} is missing or was changed: {error}"
            ) from None
    return StoredResults(
        folder, manifest["kind"], manifest["versions"], manifest["summary"], tables
    )


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The content of a folder's `results.json`, or `None` if it holds no results.

    If a command was killed while it replaced the folder's files, that is finished or undone first.
    """
    if not (folder / MANIFEST).exists():
        recover(folder)
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    if not isinstance(manifest, dict) or "cascade-abm" not in manifest.get("versions", ()):
        return None
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{folder} has format {manifest['format']}, and this release reads up to {FORMAT}. "
            "Upgrade cascade-abm."
        )
    return manifest


def replaceable(folder: Path, overwrite: bool) -> list[str] | None:
    """The files that new results may replace, or `None` if the folder is new or empty.

    Raises if the folder may not be written to. Call it before long work too, to refuse early.
    """
    manifest = read_manifest(folder)
    if manifest is None:
        require_free(folder)
        return None
    if manifest["kind"] == "sweep":
        raise InputError(f"{folder} holds a sweep. Choose a new folder.")
    if not overwrite:
        raise InputError(
            f"{folder} holds earlier results. Choose a new folder, or replace them with --force "
            "(overwrite=True in Python)."
        )
    return [*manifest["files"], MANIFEST]


def write_folder(
    folder: Path,
    described: Description,
    summary: Mapping[str, Any],
    scenario: Scenario | None,
    format: str,
    overwrite: bool,
    progress: ProgressCallback | None = None,
) -> None:
    """Write a described result, and its scenario if there is one, whole or not at all."""
    if format not in FORMATS:
        raise InputError(f"format is {format!r}. Give 'csv', 'xlsx' or 'parquet'.")
    tables = dict(described.stored())
    with staged(folder, lambda: replaceable(folder, overwrite)) as stage:
        if scenario is not None:
            setup = unwrap(scenario)
            write_scenario(stage, setup)
            tables |= findings_table(setup)
            for name, overrides in described.variants.items():
                variant = setup.with_overrides(overrides).bundled(_version_comment())
                (stage / name).write_bytes(variant[FILE_NAME])
        write_figure(stage, described)
        written = write_tables(stage, tables, format, progress)
        write_manifest(stage, described.command, summary, written)


def write_scenario(folder: Path, setup: Setup) -> None:
    setup.write(folder, _version_comment())


def write_figure(folder: Path, described: Description) -> None:
    from .._present.figures.style import save

    if described.draw is not None:
        save(described.draw, folder / FIGURE)


def findings_table(setup: Setup) -> dict[str, pd.DataFrame]:
    """The table of what was found in the scenario's data, by its name; or nothing."""
    import pandas as pd

    rows = records(setup.findings)
    return {"findings": pd.DataFrame(rows).astype({"row": "Int64"})} if rows else {}


def write_tables(
    folder: Path,
    tables: Mapping[str, StoredTable],
    format: str,
    progress: ProgressCallback | None = None,
) -> dict[str, Any]:
    """Write each table, and return its file and column types as the manifest lists them.

    `progress` is told of the rows of each workbook, the one format that is slow to write.
    """
    written = {}
    for name, table in tables.items():
        path = folder / f"{name}.{format}"
        if format == "xlsx":
            table, rows = _count_rows_up_to_sheet(table)
            if rows is None:
                path = path.with_suffix(".csv")
                message = f"The table {name} has too many rows for xlsx, so it is {path.name}."
                warnings.warn(message, CascadeWarning, stacklevel=2)
            elif progress is not None and rows > _ROWS_PER_REPORT:
                table = _reporting(table, rows, Progress(progress, rows))
        written[name] = {"file": path.name, "columns": write_table(table, path)}
    return written


def _count_rows_up_to_sheet(table: StoredTable) -> tuple[StoredTable, int | None]:
    """The table, still unread, and its number of rows; `None` if a sheet cannot hold them.

    No more pieces are made than it takes to tell.
    """
    pieces, seen = in_pieces(table), []
    for piece in pieces:
        seen.append(piece)
        if sum(map(len, seen)) > SHEET_ROWS:
            return chain(seen, pieces), None
    return iter(seen), sum(map(len, seen))


def _reporting(table: StoredTable, rows: int, progress: Progress) -> Iterator[pd.DataFrame]:
    """The table in small pieces, with progress reported as each one has been written."""
    done = 0
    for piece in in_pieces(table):
        for start in range(0, len(piece), _ROWS_PER_REPORT):
            block = piece.iloc[start : start + _ROWS_PER_REPORT]
            yield block
            done += len(block)
            progress.counted(done, rows)


def write_manifest(
    folder: Path, kind: str, summary: Mapping[str, Any], tables: Mapping[str, Any], **more: Any
) -> None:
    """Write `results.json`. Call it last, because it lists the files that are in the folder."""
    manifest = {"format": FORMAT, "kind": kind, "versions": versions(), **more}
    manifest |= {"files": files_in(folder), "tables": tables, "summary": summary}
    (folder / MANIFEST).write_text(to_json(manifest) + "\n", encoding="utf-8")


def _version_comment() -> str:
    return f"# {written_with()}\n"


def to_json(value: Any) -> str:
    """Strict JSON: what is not finite becomes null."""
    try:
        return json.dumps(value, indent=2, allow_nan=False)
    except (ValueError, TypeError):
        return json.dumps(_with_nulls(value), indent=2, allow_nan=False)


def _with_nulls(value: Any) -> Any:
    """A copy with `None` for NaN, infinity and pandas' NA."""
    if isinstance(value, Mapping):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return None if type(value).__name__ == "NAType" else value
