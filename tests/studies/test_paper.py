import json
import re

import numpy as np
import pytest

from cascade_abm import analyze, compare, load_results, load_scenario
from cascade_abm._store.paper import write_paper
from cascade_abm._studies.reproduce import reproduce

EUROPE = {
    0.9: {"Greece": 1},
    0.93: {"Greece": 1},
    0.935: {"Greece": 1, "Portugal": 4, "Spain": 6, "France": 10, "Germany": 12, "Italy": 12},
    0.94: {"Greece": 1, "Portugal": 3, "Spain": 4, "France": 6, "Germany": 7, "Italy": 8},
}


@pytest.mark.parametrize("ratio", EUROPE)
def test_europe(ratio):
    scenario = load_scenario("europe-2011", {"companies.threshold_ratio": ratio})
    assert scenario.run().first_failure == EUROPE[ratio]
    assert scenario.with_overrides({"regulator.policy": "least-cost"}).run().first_failure == {}


def test_europes_values_and_waves():
    scenario = load_scenario("europe-2011")
    values = [1484.499, 1821.186, 131.848, 1129.757, 121.202, 723.918]
    assert scenario.run().market_values.iloc[-1].tolist() == pytest.approx(values, abs=5e-4)
    found = analyze(scenario)
    assert found.best.market_values.tolist() == pytest.approx(values, abs=5e-4)
    assert found.best.waves == [
        ["Greece"],
        ["Portugal"],
        ["Spain"],
        ["France"],
        ["Germany", "Italy"],
    ]
    assert found.spectral_radius == pytest.approx(1 / 3)


def test_the_three_verdicts():
    def verdict(overrides):
        return analyze(load_scenario("europe-2011", overrides))

    assert verdict({"companies.threshold_ratio": 0.3}).verdict.startswith("Safe")
    fragile = verdict({"events": []})
    assert fragile.verdict.startswith("Fragile")
    assert len(fragile.self_fulfilling) == 6
    assert verdict({}).verdict.startswith("Not safe: 6 of 6")


def test_compare_runs_every_policy_on_the_same_draw():
    scenario = load_scenario("paper-dense", {"regulator.start": 60, "seed": 3})
    table = compare(scenario).table
    assert list(table.index) == ["none", "feedforward", "bounded", "feedback", "least-cost"]
    assert table.loc["none", "failed"] == len(scenario.run().failed)
    assert table.loc["feedforward", "failed"] == 100
    assert table.loc["bounded", "failed"] == table.loc["least-cost", "failed"] < 20


@pytest.mark.slow
def test_the_papers_experiments_as_distributions(tmp_path):
    found = reproduce(20)
    sparse, dense, free, forward, back = found.measured.values()
    assert (sparse["violate Lemma 1"] == 17).all()
    assert sparse["fail"].mean() == pytest.approx(19.7, abs=0.8)
    assert sparse["estimate"].mean() == pytest.approx(20.9, abs=0.8)
    assert dense["fail"].mean() == pytest.approx(48, abs=2.5)
    assert dense["estimate"].mean() == pytest.approx(53, abs=2.5)
    assert dense["estimate with ξ̄ = β"].mean() == pytest.approx(65, abs=3)
    assert np.median(free["fail"]) == 17
    assert (forward["fail with no control"] == 100).all()
    assert 16 <= forward["fail with u1"].min() <= forward["fail with u1"].max() <= 19
    assert back["ticks to settle with u1"].mean() == pytest.approx(440, abs=15)
    assert (back["ticks to settle with u1 + u2"] == 6).all()
    assert back["ticks to settle with no negative investment"].min() > 100

    page = write_paper(found, tmp_path / "paper", overwrite=False).read_text(encoding="utf-8")
    sources = re.findall(r'(?:src|href)="(.{10})', page)
    assert sources == ["data:image"] * 8
    assert f"{dense['fail'].mean():.1f}" in page
    stored = load_results(tmp_path / "paper")
    assert json.dumps(stored.summary)
    assert stored.tables["draws"]["seed"].max() == 19
