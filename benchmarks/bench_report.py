"""The report, from tables on disk to the page."""

import tempfile
from functools import partial
from pathlib import Path

import harness
import numpy as np
import pandas as pd

from cascade_abm import load_scenario, report

GROUP = 50
SCENARIO = """format = 1
unit = "€"
network.file = "holdings.csv"
events = [{kind = "price", asset = %s, factor = 0.5}]

[companies]
file = "companies.csv"
assets = "assets"
group = "group"
threshold_ratio = 0.85
failure_cost_ratio = 0.4
failure_cost_basis = "equity"
"""


def business_groups(size, folder):
    """Each company is held by two earlier ones of its group. One asset in fifty halves."""
    rng, number = np.random.default_rng(0), np.arange(size)
    names = np.array([f"Company {k}" for k in number])
    assets = 1e6 * rng.lognormal(3, 1.5, size)
    folder.mkdir()
    companies = {"name": names, "group": [f"Group {k // GROUP}" for k in number], "assets": assets}
    pd.DataFrame(companies).to_csv(folder / "companies.csv", index=False)
    held = np.repeat(number[number % GROUP > 0], 2)
    holders = held - rng.integers(1, held % GROUP + 1)
    shares = rng.uniform(0.05, 0.45, len(held))
    holdings = pd.DataFrame({"holder": names[holders], "held": names[held], "share": shares})
    holdings.drop_duplicates(["holder", "held"]).to_csv(folder / "holdings.csv", index=False)
    shocked = str(names[GROUP - 1 :: GROUP].tolist())
    (folder / "scenario.toml").write_text(SCENARIO % shocked, encoding="utf-8")
    return lambda **options: report(
        load_scenario(folder), folder / "report", overwrite=True, **options
    )


def main():
    with tempfile.TemporaryDirectory() as scratch:
        works = [business_groups(size, Path(scratch, str(size))) for size in (20_000, 2_000)]
        # The MILP stops at its time limit, which would hide how the rest grows.
        times = harness.side_by_side(*(partial(work, time_limit=0) for work in works), rounds=2)
        harness.at_most("`report --time-limit 0`, 20,000 companies; 2,000", *times, 15)
        times = harness.side_by_side(*works, rounds=1)
        harness.at_most("`report`, 20,000 companies; 2,000", *times, 15)
        size = Path(scratch, "20000", "report", "index.html").stat().st_size
        harness.report("Its page, at 20,000", f"{size / 1e6:.2f} MB", "under 5 MB", size < 5e6)
