"""Reading a list of a million holdings."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import at_most, duration, report, side_by_side
from scipy import sparse

from cascade_abm import load_scenario, networks

SCENARIO = """format = 1
network.file = "holdings.csv"
[companies]
file = "companies.csv"
equity = "equity"
threshold_ratio = 0.9
failure_cost_ratio = 0.5
"""


def unchecked_matrix(path):
    table = pd.read_csv(path)
    codes, _ = pd.factorize(pd.concat([table["holder"], table["held"]]))
    return sparse.csr_array((table["share"].to_numpy(), np.split(codes, 2)))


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
        path, alone = folder / "holdings.csv", {"companies.file": None, "companies.equity": 100}
        assert load_scenario(folder, alone).economy.cross_holdings.nnz == links.nnz
        ours, both, by_hand = side_by_side(
            lambda: load_scenario(folder, alone).economy,
            lambda: load_scenario(folder).economy,
            lambda: unchecked_matrix(path),
            rounds=9,
        )
    work = "1,000,000 holdings in random order, checked, as an `Economy`"
    at_most(f"{work}; `read_csv`, `factorize` and `csr_array`, with no checks", ours, by_hand, 2)
    report("The same, matched to a table of 100,000 companies", duration(both), "none", None)
