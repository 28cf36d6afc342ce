"""Long tables are written in pieces, and a full disk is an error like any other."""

import errno
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from cascade_abm import CascadeModel, Economy, InputError, load_results, save_results
from cascade_abm._model import result as result_module
from cascade_abm._store import folders
from cascade_abm._tables import staging
from cascade_abm._tables.write import write_table
from cascade_abm.events import PriceChange

NAMES = ["=Sum", 'Dupont, "fils"', "Société", "007"]


def run_of(names, ticks, **options):
    holdings = np.diag(np.full(len(names) - 1, 0.3), 1)
    economy = Economy(holdings, 100, threshold_ratio=0.9, failure_costs=5, names=names)
    events = [PriceChange(0, names[-1], factor=0.5)]
    return CascadeModel(economy, events=events, record="all", **options).run(ticks)


@pytest.mark.parametrize(
    ("format", "sheet_rows", "file"),
    [
        ("csv", 84, "values.csv"),
        ("parquet", 84, "values.parquet"),
        ("xlsx", 84, "values.xlsx"),
        ("xlsx", 83, "values.csv"),
    ],
)
def test_the_pieces_read_back_as_one_table(tmp_path, monkeypatch, format, sheet_rows, file):
    monkeypatch.setattr(result_module, "_PIECE_ROWS", 9)
    monkeypatch.setattr(folders, "SHEET_ROWS", sheet_rows)
    result = run_of(NAMES, 20, dt=0.5, policy="least-cost")
    save_results(result, tmp_path / "out", format=format)
    assert (tmp_path / "out" / file).exists()
    values = load_results(tmp_path / "out").tables["values"]
    assert values["tick"].tolist() == [tick for tick in range(21) for _ in NAMES]
    assert values["company"].tolist() == NAMES * 21
    for quantity in ("market_value", "equity", "failed", "u1", "u2", "support", "shortfall"):
        expected = result.series(quantity).to_numpy(float).ravel()
        assert values[quantity].to_numpy(float) == pytest.approx(expected, rel=1e-14)


@pytest.mark.slow
def test_a_long_run_is_saved_without_holding_all_its_values(tmp_path):
    result = run_of([f"F{k}" for k in range(400)], 15_000)
    save_results(run_of(NAMES, 1), tmp_path / "imports", format="parquet")
    tracemalloc.start()
    try:
        save_results(result, tmp_path / "out", format="parquet")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 400 * 15_000 * 25  # the numbers alone, at 25 bytes a row


def test_csv_is_the_text_that_pandas_writes(tmp_path):
    rng, rows = np.random.default_rng(0), 20_000
    edges = [0.0, -0.0, np.nan, np.inf, -np.inf, 1e-4, 9.9e-5, 1e10, 9999999999.0, 1e16, 5e-324]
    table = pd.DataFrame(
        {
            "any, size": rng.normal(size=rows) * 10.0 ** rng.integers(-12, 24, rows),
            "whole": np.round(rng.normal(size=rows) * 10.0 ** rng.integers(0, 18, rows)),
            "edges": rng.choice(edges, rows),
            "count": rng.integers(-5, 2**50, rows),
            "first": pd.array(rng.choice([1, 20, None], rows), dtype="Int64"),
            "failed": rng.random(rows) < 0.5,
            "name": rng.choice(["a b", 'say "x"', "a,b", "two\nlines", "", None], rows),
            "mixed": rng.choice(np.array([1, 1.0, True, "x", None], dtype=object), rows),
            "empty": None,
        }
    )
    for part in (table, table[:0]):
        write_table(part, tmp_path / "table.csv")
        assert (tmp_path / "table.csv").read_bytes() == part.to_csv(index=False).encode()


@pytest.mark.skipif(os.name != "posix", reason="limits file size the POSIX way")
@pytest.mark.slow
def test_a_full_disk_under_a_workbook_is_one_line(tmp_path):
    # -B, or the limit could leave bytecode files cut short.
    command = [sys.executable, "-B", "-m", "cascade_abm", "run", "europe-2011"]
    command += ["--set", "ticks=3000", "--format", "xlsx", "--out", str(tmp_path / "out")]
    full = subprocess.run(
        ["sh", "-c", 'ulimit -f 800; exec "$@"', "sh", *command], capture_output=True, text=True
    )
    assert full.returncode == 1
    assert full.stderr.splitlines()[-1].startswith("Error: Cannot write")
    assert "Traceback" not in full.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_full_disk_names_the_folder(tmp_path):
    with pytest.raises(OSError, match=r"No space.*results"), staging.staged(tmp_path / "results"):
        raise OSError(errno.ENOSPC, "No space left on device")


def test_of_two_commands_that_end_together_one_gets_the_new_folder(tmp_path):
    out = tmp_path / "out"
    with pytest.raises(InputError, match="Another command"), staging.staged(out) as slower:
        (slower / "table.csv").write_text("slower")
        with staging.staged(out) as faster:
            (faster / "table.csv").write_text("faster")
    assert list(tmp_path.iterdir()) == [out]
    assert (out / "table.csv").read_text() == "faster"


def test_a_workbook_reports_its_rows_and_can_be_stopped(tmp_path):
    from cascade_abm._store.folders import write_tables

    table, told = pd.DataFrame({"name": "x", "value": range(4_500)}), []
    written = write_tables(tmp_path, {"t": table}, "xlsx", lambda *rows: told.append(rows))
    assert told == [(2_000, 4_500), (4_000, 4_500), (4_500, 4_500)]
    assert pd.read_excel(tmp_path / written["t"]["file"], engine="openpyxl")[
        "value"
    ].tolist() == list(range(4_500))

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_tables(tmp_path, {"u": table}, "xlsx", stop)
    assert not (tmp_path / "u.xlsx").exists()
