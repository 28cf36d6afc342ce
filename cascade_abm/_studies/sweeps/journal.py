"""The runs finished so far, in SQLite, which survives a kill or a full disk at any moment."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from ..._economy.arrays import Mask
from ..._errors import InputError
from .worker import RunRecord

FILE_NAME = "journal.sqlite"


class Journal:
    """The records of a sweep's finished runs. Iterating gives them in order."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def add(self, records: Iterable[RunRecord], versions: Iterable[dict[str, str]]) -> None:
        """Keep the runs, and the versions that they were done with."""
        rows = [(run, json.dumps(row), failed) for run, row, failed in records]
        with self._connection:
            self._connection.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)", rows)
            self._connection.executemany(
                "INSERT OR IGNORE INTO versions VALUES (?)", [(json.dumps(v),) for v in versions]
            )

    def versions(self) -> list[dict[str, str]]:
        """Each set of versions that did some of the runs."""
        rows = self._connection.execute("SELECT versions FROM versions ORDER BY versions")
        return [json.loads(text) for (text,) in rows]

    def finished(self, total: int) -> Mask:
        """Which runs have a result. One that raised is tried again: the cause may have passed."""
        done = np.zeros(total, dtype=bool)
        for (run,) in self._connection.execute("SELECT run FROM runs WHERE length(failed) > 0"):
            done[run] = True
        return done

    def __iter__(self) -> Iterator[RunRecord]:
        for run, row, failed in self._connection.execute("SELECT * FROM runs ORDER BY run"):
            yield RunRecord(run, json.loads(row), failed)


@contextmanager
def opened(folder: Path | None) -> Iterator[Journal]:
    """The folder's journal, locked for as long as it is open. With no folder, one in memory."""
    path = folder / FILE_NAME if folder else ":memory:"
    try:
        with closing(sqlite3.connect(path, timeout=2)) as db:
            # In this order, or two sweeps that start together could each lock the other out.
            db.executescript(
                "BEGIN EXCLUSIVE; PRAGMA locking_mode = EXCLUSIVE;"
                "CREATE TABLE IF NOT EXISTS versions (versions TEXT PRIMARY KEY);"
                "CREATE TABLE IF NOT EXISTS runs (run INTEGER PRIMARY KEY, row TEXT, failed BLOB);"
                "COMMIT;"
            )
            yield Journal(db)
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(f"Another sweep is writing to {folder}. Wait for it to end.") from None
        if isinstance(error, sqlite3.OperationalError):
            raise OSError(f"Cannot write to {folder}: {error}.") from None
        raise InputError(
            f"{folder}/{FILE_NAME} is damaged. Delete it to do the runs again."
        ) from None
