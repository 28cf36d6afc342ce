"""Programs keep working, and stored work keeps opening."""

import json
import shutil
from pathlib import Path

import pytest
import surface

from cascade_abm import load_results, load_scenario, sweep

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
