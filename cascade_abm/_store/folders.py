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

from .._errors import CascadeWarning, InputError
from .._facade import unwrap
from .._present.description import Description
from .._present.results import describe
from .._progress import ProgressCallback
from .._scenario.bundle import FILE_NAME
from .._scenario.loading import load_scenario
from .._scenario.plugins import Plugin
from .._scenario.scenario import Scenario
from .._scenario.setup import Setup
from .._tables.report import records
from .._tables.staging import recover, require_free, staged
from .._tables.swap import MANIFEST, files_in
from .._tables.write import (
    FORMATS,
    SHEET_ROWS,
    Table,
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


@dataclass(frozen=True, eq=False)
class StoredResults:
    """A result or sweep folder, opened."""

    folder: Path
    kind: str
    """The command that wrote it."""
    versions: dict[str, str]
    summary: dict[str, Any]
    """What the command prints with `--json`."""
    tables: dict[str, pd.DataFrame]

    def __repr__(self) -> str:
        return f"<StoredResults of {self.kind}: {', '.join(self.tables)}>"

    def scenario(self, *, plugins: tuple[Plugin, ...] = ()) -> Scenario:
        """The scenario that was stored with the results."""
        return load_scenario(self.folder / FILE_NAME, plugins=plugins)


def save_results(
    result: Any,
    folder: str | PathLike[str],
    *,
    scenario: Scenario | None = None,
    format: TableFormat = "csv",
    overwrite: bool = False,
) -> None:
    """Write a run, analysis, stress test, rescue or comparison to a folder, whole or not at all.

    With `scenario`, that and its tables are stored too, so that the work can be repeated.
    `overwrite` replaces earlier results in the folder, and never any other file.
    """
    described = describe(result)
    if described.command in ("", "sweep"):
        raise InputError(
            f"A {type(result).__name__} cannot be saved. Give a RunResult, Analysis, StressTest, "
            "Explanation, Rescue, Risk, Buffers or Comparison."
        )
    write_folder(Path(folder), described, described.summary(), scenario, format, overwrite)


def load_results(folder: str | PathLike[str]) -> StoredResults:
    """Open a folder that `--out`, `save_results` or `sweep` wrote."""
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
    """`None` if the folder holds no results. A replacement that a kill cut short is ended first."""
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
    """The files that may be replaced. Call it before long work too, to refuse early."""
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
    if format not in FORMATS:
        raise InputError(f"format is {format!r}. Give 'csv', 'xlsx' or 'parquet'.")
    tables = dict(described.stored())
    with staged(folder, lambda: replaceable(folder, overwrite)) as stage:
        if scenario is not None:
            setup = unwrap(scenario)
            write_scenario(stage, setup)
            tables |= findings_table(setup)
            for name, overrides in described.variants.items():
                variant = setup.with_overrides(overrides).bundled(_stamp())
                (stage / name).write_bytes(variant[FILE_NAME])
        write_figure(stage, described)
        written = write_tables(stage, tables, format, progress)
        write_manifest(stage, described.command, summary, written)


def write_scenario(folder: Path, setup: Setup) -> None:
    setup.write(folder, _stamp())


def write_figure(folder: Path, described: Description) -> None:
    from .._present.figures.style import save

    if described.draw is not None:
        save(described.draw, folder / FIGURE)


def findings_table(setup: Setup) -> dict[str, pd.DataFrame]:
    import pandas as pd

    found = records(setup.findings)
    return {"findings": pd.DataFrame(found).astype({"row": "Int64"})} if found else {}


def write_tables(
    folder: Path, tables: Mapping[str, Table], format: str, progress: ProgressCallback | None = None
) -> dict[str, Any]:
    """`progress` is told of the rows of each workbook, the one format that is slow to write."""
    written = {}
    for name, table in tables.items():
        path = folder / f"{name}.{format}"
        if format == "xlsx":
            table, rows = _measured_against_a_sheet(table)
            if rows is None:
                path = path.with_suffix(".csv")
                message = f"The table {name} has too many rows for xlsx, so it is {path.name}."
                warnings.warn(message, CascadeWarning, stacklevel=2)
            elif progress is not None and rows > _ROWS_PER_REPORT:
                table = _reporting(table, rows, progress)
        written[name] = {"file": path.name, "columns": write_table(table, path)}
    return written


def _measured_against_a_sheet(table: Table) -> tuple[Table, int | None]:
    """The table again, and its rows if it fits. No more pieces are made than it takes to tell."""
    pieces, seen = in_pieces(table), []
    for piece in pieces:
        seen.append(piece)
        if sum(map(len, seen)) > SHEET_ROWS:
            return chain(seen, pieces), None
    return iter(seen), sum(map(len, seen))


def _reporting(table: Table, rows: int, progress: ProgressCallback) -> Iterator[pd.DataFrame]:
    done = 0
    for piece in in_pieces(table):
        for start in range(0, len(piece), _ROWS_PER_REPORT):
            yield (part := piece.iloc[start : start + _ROWS_PER_REPORT])
            done += len(part)
            progress(done, rows)


def write_manifest(
    folder: Path, kind: str, summary: Mapping[str, Any], tables: Mapping[str, Any], **more: Any
) -> None:
    manifest = {"format": FORMAT, "kind": kind, "versions": versions(), **more}
    manifest |= {"files": files_in(folder), "tables": tables, "summary": summary}
    (folder / MANIFEST).write_text(to_json(manifest) + "\n", encoding="utf-8")


def _stamp() -> str:
    return f"# {written_with()}\n"


def to_json(value: Any) -> str:
    """Strict JSON: what is not finite becomes null."""
    try:
        return json.dumps(value, indent=2, allow_nan=False)
    except (ValueError, TypeError):
        return json.dumps(_finite(value), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return None if type(value).__name__ == "NAType" else value
