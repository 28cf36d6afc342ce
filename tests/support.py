"""Random economies and slow, literal references that share no code with the product."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from cascade_abm import Economy


@dataclass
class Case:
    """An economy as dense arrays. `floor` is the threshold in equity terms."""

    C: np.ndarray
    D: np.ndarray
    p: np.ndarray
    floor: np.ndarray
    beta: np.ndarray

    @property
    def n(self):
        return len(self.C)

    @property
    def outside(self):
        return 1 - self.C.sum(axis=0)

    @property
    def assets(self):
        return self.D @ self.p

    def economy(self, **extra):
        return Economy(
            self.C,
            self.p,
            failure_costs=self.beta,
            asset_shares=self.D,
            equity_thresholds=self.floor,
            **extra,
        )

    def solve(self, failed=0, support=0):
        return np.linalg.solve(np.eye(self.n) - self.C, self.assets + support - self.beta * failed)

    def shocked(self, rng, worst=0.6):
        return replace(self, p=self.p * rng.uniform(worst, 1, len(self.p)))

    def equilibria(self, forced=None, support=0):
        """The failed set of every equilibrium, by trying all orthants, fewest failures first."""
        forced = np.zeros(self.n, bool) if forced is None else forced
        sets = np.array(list(itertools.product([False, True], repeat=self.n)))
        net = self.assets + support - self.beta * sets
        values = np.linalg.solve(np.eye(self.n) - self.C, net.T).T
        found = sets[(((values < self.floor) | forced) == sets).all(axis=1)]
        return found[np.argsort(found.sum(axis=1))]


def random_case(rng, most=8, wholly_owned=False, ratios=(0.7, 0.99), least=2):
    n = int(rng.integers(least, most + 1))
    C = rng.random((n, n)) * (rng.random((n, n)) < rng.uniform(0.2, 0.9))
    np.fill_diagonal(C, 0)
    C *= rng.uniform(0.1, 0.9, n) / np.maximum(C.sum(axis=0), 1e-9)
    if wholly_owned:
        C[:, -1] = 0
        C[0, -1] = 1
    if rng.random() < 0.5:
        D = np.eye(n)
    else:
        D = rng.random((n, int(rng.integers(1, n + 3))))
        D /= D.sum(axis=0)
    p = rng.uniform(10, 100, D.shape[1])
    floor = rng.uniform(*ratios, n) * np.linalg.solve(np.eye(n) - C, D @ p)
    return Case(C, D, p, floor, rng.uniform(0.05, 0.6, n) * floor)


def literal_run(case, equity, dt, ticks, permanent=False):
    """Equation (1), a company at a time. Returns equity and failure at each tick."""
    n, values = case.n, list(equity)
    failed = [values[i] < case.floor[i] for i in range(n)]
    history = [(values, failed)]
    for _ in range(ticks):
        moved = []
        for i in range(n):
            total = sum(case.C[i][j] * values[j] for j in range(n))
            total += sum(case.D[i][h] * case.p[h] for h in range(len(case.p)))
            total -= case.beta[i] if failed[i] else 0
            moved.append(values[i] + dt * (total - values[i]))
        failed = [moved[i] < case.floor[i] or (permanent and failed[i]) for i in range(n)]
        values = moved
        history.append((values, failed))
    return history


def pair(**extra):
    """A holds half of B. Equity is 150 and 100, so market values are 150 and 50."""
    arguments = {"threshold_ratio": 0.9, "failure_costs": [30, 20], **extra}
    return Economy([[0, 0.5], [0, 0]], [100, 100], names=["A", "B"], **arguments)
