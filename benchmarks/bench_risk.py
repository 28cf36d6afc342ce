"""Risk against a loop over `equilibrium`, and its memory as the draws grow."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from harness import duration, faster, peak_memory, report, seconds

from cascade_abm import buffers, equilibrium, load_scenario, networks, risk

SIZE, DRAWS = 100, 10_000


def write_scenarios(folder):
    """Ten links each: as holdings with cushions of 5% to 30%, and as loans among banks."""
    rng = np.random.default_rng(0)
    links = networks.elliott_golub_jackson(SIZE, 10, 0.5, rng=rng).tocoo()
    pairs = pd.DataFrame({"from": links.row, "to": links.col, "size": links.data})
    pairs.set_axis(["holder", "held", "share"], axis=1).to_csv(folder / "shares.csv", index=False)
    pairs["size"] *= 40
    pairs.set_axis(["lender", "borrower", "amount"], axis=1).to_csv(
        folder / "owed.csv", index=False
    )
    table = {
        "name": range(SIZE),
        "assets": rng.uniform(50, 150, SIZE),
        "ratio": rng.uniform(0.7, 0.95, SIZE),
        "equity": rng.uniform(5, 20, SIZE),
    }
    pd.DataFrame(table).to_csv(folder / "companies.csv", index=False)
    file = {"file": "companies.csv"}
    scenarios = {
        "holdings": {
            "network": {"file": "shares.csv"},
            "companies": file
            | {"assets": "assets", "threshold_ratio": "ratio", "failure_cost_ratio": 0.2},
            "events": [{"kind": "shock", "volatility": 0.08, "correlation": 0.5}],
        },
        "loans": {
            "loans": {"file": "owed.csv"},
            "companies": file | {"equity": "equity", "liabilities": 150, "failure_cost": 10},
            "events": [{"kind": "shock", "volatility": 0.03, "correlation": 0.5}],
        },
    }
    for name, keys in scenarios.items():
        (folder / f"{name}.toml").write_text(tomli_w.dumps({"format": 1, **keys}))
    return {name: folder / f"{name}.toml" for name in scenarios}


def against_a_loop(name, scenario):
    """Time `risk` before and after one loop over the same draws, and check that they agree."""
    result, losses = risk(scenario, DRAWS, workers=1), []

    def loop():
        for seed in result.outcomes["seed"].tolist():
            losses.append(equilibrium(scenario.with_overrides({"seed": seed})).value_lost)

    def batched():
        return seconds(lambda: risk(scenario, DRAWS, workers=1))

    before, theirs, after = batched(), seconds(loop), batched()
    assert np.allclose(losses, result.outcomes["value_lost"])
    work = f"`risk`, {DRAWS:,} draws, {SIZE} companies with {name}; a loop over `equilibrium`"
    faster(work, min(before, after), theirs, 20)


def memory(path, draws):
    """The peak memory of the command, in bytes."""
    options = ["--draws", str(draws), "--workers", "1", "--json"]
    return peak_memory([sys.executable, "-m", "cascade_abm", "risk", str(path), *options])


def main():
    with tempfile.TemporaryDirectory() as folder:
        paths = write_scenarios(Path(folder))
        for name, path in paths.items():
            against_a_loop(name, load_scenario(path))
        small, large = (memory(paths["holdings"], draws) for draws in (DRAWS, 10 * DRAWS))
        measured = f"{large / 1e6:.0f} MB against {small / 1e6:.0f} MB: {large / small:.2f}×"
        work = f"Memory of `risk`, {10 * DRAWS:,} draws; {DRAWS:,} draws"
        report(work, measured, "at most 2×", large <= 2 * small)
        taken = seconds(lambda: buffers(load_scenario(paths["holdings"]), 0.99, workers=1))
        work = f"Buffers for 99%, {DRAWS:,} draws, {SIZE} companies with holdings"
        report(work, duration(taken), "none", None)
