"""Programs keep working, and stored work keeps opening."""

import json
import shutil
from pathlib import Path

import pytest
import surface

import cascade_abm
from cascade_abm import explain, load_results, load_scenario, risk, sweep

STORED = Path(__file__).parent / "stored"


def test_the_public_surface_only_grows_and_on_purpose():
    stored, current = set(json.loads(surface.STORED.read_text())), surface.surface()
    assert stored - current == set(), "released names must stay"
    assert current - stored == set(), "make these private, or run: python tests/surface.py"


@pytest.mark.parametrize("name", ["run-csv", "run-xlsx", "run-parquet"])
def test_a_stored_run_opens_whole_and_repeats(name):
    stored = load_results(STORED / "format-1" / name)
    result = stored.scenario().run()
    assert result.first_failure == stored.summary["first_failure"] != {}
    assert result.summary()["market_values"] == pytest.approx(stored.summary["market_values"])
    assert stored.tables["ticks"]["support"].tolist() == pytest.approx(
        result.ticks["support"].tolist(), abs=1e-6
    )
    assert stored.tables["companies"]["company"].tolist() == list(result.economy.names)


def test_a_stored_rescue_replays():
    folder = STORED / "format-1" / "rescue"
    assert (
        load_scenario(folder / "replay.toml").run().failed == load_results(folder).summary["failed"]
    )


def test_a_stored_sweep_opens_and_carries_on(tmp_path):
    folder = shutil.copytree(STORED / "format-1" / "sweep", tmp_path / "sweep")
    stored = load_results(folder)
    result = sweep(stored.scenario(), out=folder, workers=1, progress=pytest.fail)
    assert result.runs["failed"].equals(stored.tables["runs"]["failed"])
    assert sweep(stored.scenario(), workers=1).runs["seed"].equals(stored.tables["runs"]["seed"])


@pytest.mark.parametrize(
    ("name", "kind", "rows"),
    [
        ("explain", "explain", {"steps": 2}),
        ("risk", "risk", {"figures": 12, "companies": 12, "groups": 4, "draws": 100}),
        ("rescue-confidence", "rescue", {"buffers": 6, "curve": 17}),
        ("report", "report", {}),
    ],
)
def test_a_stored_study_opens_whole(name, kind, rows):
    stored = load_results(STORED / "format-1" / name)
    manifest = json.loads((stored.folder / "results.json").read_text(encoding="utf-8"))
    assert (stored.kind, stored.summary) == (kind, manifest["summary"])
    assert all((stored.folder / file).is_file() for file in manifest["files"])
    assert {table: len(found) for table, found in stored.tables.items()} == rows
    for table, found in stored.tables.items():
        assert list(found.columns) == list(manifest["tables"][table]["columns"])


# The samples with loans are under eisenberg-noe, and no company in them is forced to fail.
def test_a_stored_explanation_repeats():
    stored = load_results(STORED / "format-1" / "explain")
    again = explain(stored.scenario()).summary()
    assert again["causes"] == stored.summary["causes"]
    losses = [step["loss"] for step in again["steps"]]
    assert losses == pytest.approx(stored.tables["steps"]["loss"].tolist())


def test_a_stored_risk_repeats_draw_for_draw():
    stored = load_results(STORED / "format-1" / "risk")
    again, draws = risk(stored.scenario(), stored.summary["draws"]), stored.tables["draws"]
    assert again.outcomes["seed"].tolist() == draws["seed"].tolist()
    assert again.outcomes["failed"].tolist() == draws["failed"].tolist()
    assert again.outcomes["value_lost"].tolist() == pytest.approx(draws["value_lost"].tolist())


def test_stored_buffers_replay():
    stored = load_results(STORED / "format-1" / "rescue-confidence")
    replay = load_scenario(stored.folder / "replay.toml")
    for scenario, key in ((stored.scenario(), "unaided"), (replay, "achieved")):
        outcomes = risk(scenario, stored.summary["draws"]).outcomes
        assert (outcomes["failed"] == 0).mean() == pytest.approx(stored.summary[key])


def test_a_stored_report_runs_and_can_be_written_again(cli):
    stored = load_results(shutil.copytree(STORED / "format-1" / "report", "report"))
    assert stored.summary["verdict"].startswith("2 of 8 companies")
    assert stored.scenario().run().failed == ["Harbour Mortgage", "Estuary Trade"]
    assert cli("report", "report", "--out", "report", "--force", "--time-limit", 0).code == 0
    assert "Estuary Trade" in (stored.folder / "index.html").read_text(encoding="utf-8")


def test_a_program_may_tag_a_result():
    scenario = cascade_abm.load_scenario(
        "banks", {"events": [{"kind": "shock", "volatility": 0.1}]}
    )
    results = [scenario.run(), cascade_abm.equilibrium(scenario), cascade_abm.risk(scenario, 50)]
    for result in (*results, cascade_abm.buffers(scenario, 0.5, draws=50)):
        result.label = "mine"
        assert result.label == "mine"
