"""Reading a list of a million holdings."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import at_most, side_by_side

from cascade_abm import load_scenario, networks

SCENARIO = """format = 1
network.file = "holdings.csv"
[companies]
file = "companies.csv"
equity = "equity"
threshold_ratio = 0.9
failure_cost_ratio = 0.5
"""


def main():
    rng = np.random.default_rng(0)
    links = networks.random(100_000, 1e-4, share=1, rng=rng).tocoo()
    names = np.array([f"Company {number:06}" for number in range(100_000)], dtype=object)
    shares = rng.uniform(0.001, 0.03, links.nnz).round(6)
    holdings = pd.DataFrame({"holder": names[links.row], "held": names[links.col], "share": shares})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        holdings.sample(frac=1, random_state=0).to_csv(folder / "holdings.csv", index=False)
        equity = rng.uniform(50, 150, len(names)).round(2)
        pd.DataFrame({"name": names, "equity": equity}).to_csv(
            folder / "companies.csv", index=False
        )
        (folder / "scenario.toml").write_text(SCENARIO)
        assert load_scenario(folder).economy.cross_holdings.nnz == links.nnz
        times = side_by_side(
            lambda: load_scenario(folder).economy, lambda: pd.read_csv(folder / "holdings.csv")
        )
    work = "1,000,000 holdings and their companies, checked, as an `Economy`; `read_csv` of the holdings"
    at_most(work, *times, 3)
