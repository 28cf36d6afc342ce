"""A sweep as a whole command."""

import sys
import tempfile
import time
from pathlib import Path

import loky
import numpy as np
import pandas as pd
from harness import SummingModel, faster, peak_memory, report, seconds

from cascade_abm import load_scenario


def command(runs, folder):
    options = ["--runs", str(runs), "--workers", "2", "--out", str(folder)]
    return [sys.executable, "-m", "cascade_abm", "sweep", "paper-dense", *options]


def by_summing_agents(seeds):
    """The failures in each run, and the seconds that the runs took."""
    started, failures = time.perf_counter(), []
    for seed in seeds:
        economy = load_scenario("paper-dense", {"seed": seed}).economy
        start = np.resize([101.0, 5100.0], 100) / economy.outside_shares
        model = SummingModel(economy, start, economy.own_assets, 0.1)
        for _ in range(300):
            model.step()
        failures.append(sum(agent.equity < agent.threshold for agent in model.companies))
    return failures, time.perf_counter() - started


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours = min(
            seconds(lambda k=k: peak_memory(command(1000, folder / f"{k}"))) for k in range(3)
        )
        runs = pd.read_csv(folder / "0" / "runs.csv")
        small, large = (peak_memory(command(size, folder / f"m{size}")) for size in (1000, 10_000))
    seeds = runs["seed"].tolist()
    failures, alone = by_summing_agents(seeds)
    assert failures == runs["failed"].tolist()
    faster(
        "`sweep`, 1,000 runs of `paper-dense` on two cores; summing agents, one run after another",
        ours,
        alone,
        20,
    )
    started = time.perf_counter()
    with loky.ProcessPoolExecutor(2) as pool:
        list(pool.map(by_summing_agents, [seeds[:500], seeds[500:]]))
    faster("The same; summing agents on two cores too", ours, time.perf_counter() - started)
    measured = f"{large / 1e6:.0f} MB against {small / 1e6:.0f} MB: {large / small:.2f}×"
    report(
        "Memory of the largest process, 10,000 runs; 1,000 runs",
        measured,
        "at most 1.2×",
        large <= 1.2 * small,
    )
