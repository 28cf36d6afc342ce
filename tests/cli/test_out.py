"""The result folders that `--out` writes."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from cascade_abm import InputError, load_results, load_scenario, save_results
from cascade_abm._store import folders

NASTY = ["=SUM(A1)", "<b>x</b>", "$a$ and $\\b{$", "[red]", "NA", "007", "\x1b[31m삼성"]


def test_a_result_folder_repeats_its_run(cli):
    first = cli("run", "paper-sparse", "--set", "seed=9", "--out", "out", "--json").json
    assert cli("run", "out/scenario.toml", "--json").json == first
    stored = load_results("out")
    assert (stored.kind, stored.summary, stored.scenario().seed) == ("run", first, 9)
    assert {"cascade-abm", "mesa", "numpy"} <= set(stored.versions)
    assert set(stored.tables) == {
        "ticks",
        "companies",
        "events",
        "failures",
        "attribution",
        "losses",
        "values",
    }
    assert Path("out/figure.png").read_bytes().startswith(b"\x89PNG")


def test_a_rescue_plan_replays(cli):
    plan = cli("rescue", "europe-2011", "--budget", "1", "--out", "plan", "--json").json
    replay = cli("run", "plan/replay.toml", "--json").json
    assert (replay["failed"], replay["peak_support"]) == (
        plan["failed"],
        pytest.approx(plan["cost"]),
    )


def test_nothing_is_overwritten_unasked(cli):
    cli("run", "europe-2011", "--out", "out")
    Path("out/notes.txt").write_text("mine")
    before = Path("out/results.json").read_bytes()
    assert "--force" in cli("analyze", "europe-2011", "--out", "out").err
    assert Path("out/results.json").read_bytes() == before
    assert cli("analyze", "europe-2011", "--out", "out", "--force").code == 0
    assert Path("out/notes.txt").read_text() == "mine"
    assert not Path("out/ticks.csv").exists()
    cli("init", "mine")
    assert cli("run", "mine", "--out", "mine", "--force").code == 2


def test_a_failed_write_leaves_nothing(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setattr(folders, "write_manifest", full)
    with pytest.raises(OSError, match="No space"):
        save_results(load_scenario("europe-2011").run(), tmp_path / "out")
    assert list(tmp_path.iterdir()) == []


def test_a_folder_from_a_later_release_is_refused(cli):
    cli("analyze", "europe-2011", "--out", "out")
    manifest = json.loads(Path("out/results.json").read_text())
    Path("out/results.json").write_text(json.dumps(manifest | {"format": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        load_results("out")


@pytest.fixture
def nasty(load, tmp_path):
    rows = "".join(f"{a},{b},0.3\n" for a, b in zip(NASTY, NASTY[1:] + NASTY[:1], strict=True))
    events = [{"kind": "price", "factor": 0.5}]
    return load(
        f"holder,held,share\n{rows}NA,NA,0.1\n", events=events, repairs__self_holding="drop"
    ).save(tmp_path / "nasty")


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet"])
def test_names_stay_text_in_every_format(cli, nasty, format):
    finished = cli("run", nasty, "--out", "out", "--format", format)
    assert all(name in finished.out for name in NASTY[:-1])
    assert "\x1b" not in finished.out
    assert "Self-holding" in finished.err
    stored = load_results("out")
    assert stored.tables["companies"]["company"].tolist()[:-1] == NASTY[:-1]
    assert stored.tables["findings"][["level", "row"]].values.tolist() == [["repair", 9]]
    pd.testing.assert_frame_equal(
        stored.tables["ticks"], load_scenario(nasty).run().ticks.reset_index()
    )
    if format == "xlsx":
        cell = openpyxl.load_workbook("out/companies.xlsx").active["A2"]
        assert (cell.value, cell.data_type) == ("=SUM(A1)", "s")
    if format == "csv":
        assert "\n'=SUM(A1)," in Path("out/companies.csv").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["analyze", "stress", "rescue", "compare"])
def test_names_stay_text_in_every_figure(cli, nasty, command):
    assert cli(command, nasty, "--out", "out").code == 0
    assert load_results("out").kind == command
    assert Path("out/figure.png").stat().st_size > 10_000
