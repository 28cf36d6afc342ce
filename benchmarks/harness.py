"""Timing, and the table that every benchmark adds its rows to."""

import gc
import subprocess
import sys
import time

import mesa
import numpy as np

from cascade_abm import CascadeModel, Economy, networks
from cascade_abm.events import PriceChange


def seconds(work):
    gc.collect()
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def side_by_side(*works, rounds=5):
    """The best time of each, taken in turn so that a busy moment hits all alike."""
    return np.min([[seconds(work) for work in works] for _ in range(rounds)], axis=0)


def duration(value):
    return f"{value:.3g} s" if value >= 0.9995 else f"{1e3 * value:.3g} ms"


def report(work, measured, target, met):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"| {work} | {measured} | {target} | {verdict} |", flush=True)


def faster(work, ours, theirs, target=None):
    measured = f"{duration(ours)} against {duration(theirs)}: {theirs / ours:,.1f}× faster"
    goal = f"{target}× faster" if target else "none"
    report(work, measured, goal, theirs >= target * ours if target else None)


def at_most(work, ours, theirs, target):
    measured = f"{duration(ours)} against {duration(theirs)}: {ours / theirs:.2f}×"
    report(work, measured, f"at most {target}×", ours <= target * theirs)


def large_economy(size, **more):
    """Ten holdings each, half of every company held inside, and cushions of 2% to 20%."""
    rng = np.random.default_rng(0)
    holdings = networks.elliott_golub_jackson(size, 10, 0.5, rng=rng)
    arguments = {
        "prices": rng.uniform(50, 150, size),
        "threshold_ratio": rng.uniform(0.8, 0.98, size),
    }
    return Economy(holdings, **{"failure_cost_ratio": 0.2} | arguments | more)


def shock(economy):
    """One asset in twenty loses 40%."""
    return PriceChange(0, factor=np.where(np.arange(len(economy.prices)) % 20 == 0, 0.6, 1))


def moving_model(economy, **options):
    """A small step keeps values moving, and companies failing, for thousands of ticks."""
    model = CascadeModel(economy, dt=0.01, rng=0, events=[shock(economy)], record="none", **options)
    model.step()
    return model


def steps(model, number):
    return lambda: [model.step() for _ in range(number)]


class SummingCompany(mesa.Agent):
    """The usual way to write this model in Mesa: each agent sums its own holdings."""

    def step(self):
        total = self.assets - (self.cost if self.equity < self.threshold else 0.0)
        for other, share in self.holdings:
            total += share * other.equity
        self.next = self.equity + self.model.dt * (total - self.equity)

    def advance(self):
        self.equity = self.next


class SummingModel(mesa.Model):
    def __init__(self, economy, equity, assets, dt):
        super().__init__(rng=0)
        self.dt = dt
        self.companies = companies = [SummingCompany(self) for _ in economy.names]
        matrix = economy.cross_holdings
        held, shares, ends = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
        columns = (equity, assets, economy.equity_thresholds, economy.failure_costs)
        for i, (agent, *values) in enumerate(
            zip(companies, *(c.tolist() for c in columns), strict=True)
        ):
            agent.equity, agent.assets, agent.threshold, agent.cost = values
            agent.holdings = [(companies[held[k]], shares[k]) for k in range(ends[i], ends[i + 1])]

    def step(self):
        self.agents.do("step")
        self.agents.do("advance")


def peak_memory(command):
    """Run a command, and return the most memory in bytes that any one of its processes held."""
    probe = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    # Through a small process, because a child starts out as large as its parent.
    found = subprocess.run([sys.executable, "-c", probe, *command], check=True, capture_output=True)
    return int(found.stdout) * (1 if sys.platform == "darwin" else 1024)
