"""Random balance sheets, and slow, literal references that share no code with the product."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from cascade_abm import Economy
from cascade_abm.valuations import DebtRank, EisenbergNoe, Furfine, RogersVeraart

VALUATIONS = {
    "equal": EisenbergNoe(recovery=0.2),
    "senior": EisenbergNoe(outside_debt="senior", recovery=0.2),
    "rogers-veraart": RogersVeraart(asset_recovery=0.5, claim_recovery=0.7, recovery=0.2),
    "furfine": Furfine(recovery=0.2),
    "debtrank": DebtRank(recovery=0.2),
}


@dataclass
class Sheets:
    """`book` is the baseline equity, `assets` what is left after a shock."""

    rule: str
    C: np.ndarray
    A: np.ndarray
    L: np.ndarray
    book: np.ndarray
    before: np.ndarray
    assets: np.ndarray
    floor: np.ndarray
    beta: np.ndarray
    forced: np.ndarray

    @property
    def n(self):
        return len(self.L)

    def economy(self):
        """Before the shock."""
        return Economy(
            self.C,
            self.before,
            equity_thresholds=self.floor,
            failure_costs=self.beta,
            liabilities=self.L,
            loans=self.A,
            valuation=VALUATIONS[self.rule],
            forced_failures=self.forced,
        )

    def unit_value(self, j, equity, failed):
        V, L, B, assets = equity[j], self.L[j], self.A[:, j].sum(), self.assets[j]
        if self.rule == "equal":
            w = 1 + V / L
        elif self.rule == "senior":
            w = 1 + V / B if B else 1
        elif self.rule == "rogers-veraart":
            P, K = max(assets, 0), max(V + L - assets, 0)
            w = (0.5 * P + 0.7 * K + (V + L - P - K)) / L if failed[j] else 1
        elif self.rule == "furfine":
            w = 0.2 if failed[j] else 1
        else:
            w = V / self.book[j] if self.book[j] - 1e-11 > V else 1
        return min(max(w, 0), 0.2 if self.forced[j] else 1)

    def shares(self, j, equity):
        return 0 if self.forced[j] else max(equity[j], 0)

    def outside_value(self, j, equity, failed):
        V, L, B = equity[j], self.L[j], self.A[:, j].sum()
        if self.rule in ("equal", "rogers-veraart"):
            return self.unit_value(j, equity, failed)
        w = 1 + (V + B) / (L - B) if self.rule == "senior" else 1 + V / L
        return min(max(w, 0), 0.2 if self.forced[j] else 1)

    def value_lost(self, equity):
        """What outside shareholders and creditors lose."""
        lost, failed = 0, self.failed(equity)
        for j in range(self.n):
            lost += (1 - self.C[:, j].sum()) * (self.book[j] - self.shares(j, equity))
            lost += (self.L[j] - self.A[:, j].sum()) * (1 - self.outside_value(j, equity, failed))
        return lost

    def image(self, equity, failed):
        """F(V), a company at a time."""
        w = [self.unit_value(j, equity, failed) for j in range(self.n)]
        totals = []
        for i in range(self.n):
            total = self.assets[i] - self.L[i] - (self.beta[i] if failed[i] else 0)
            for j in range(self.n):
                total += self.C[i, j] * self.shares(j, equity) + self.A[i, j] * w[j]
            totals.append(total)
        return np.array(totals)

    def failed(self, equity):
        return (equity < self.floor) | self.forced

    def equilibria(self):
        """Try every failed set, from above and from below. Highest total equity first."""
        found = []
        for failed in map(np.array, itertools.product([False, True], repeat=self.n)):
            if (self.forced & ~failed).any():
                continue
            for equity in (self.book + 1e3, self.book - 1e3):
                for _ in range(20_000):
                    before, equity = equity, self.image(equity, failed)
                    if np.abs(before - equity).max() < 1e-12:
                        break
                if np.array_equal(self.failed(equity), failed):
                    found.append(equity)
        return sorted(found, key=lambda equity: -equity.sum())

    def unshocked(self):
        return replace(self, assets=self.before)


def random_sheets(rng, rule, most=5, forced=0.1):
    n = int(rng.integers(2, most + 1))
    off_diagonal = 1 - np.eye(n)
    C = rng.random((n, n)) * (rng.random((n, n)) < 0.4) * off_diagonal
    C *= rng.uniform(0.1, 0.6, n) / np.maximum(C.sum(axis=0), 1e-9)
    A = rng.uniform(0, 15, (n, n)) * (rng.random((n, n)) < 0.6) * off_diagonal
    L = A.sum(axis=0) + rng.uniform(60, 120, n)
    book = rng.uniform(3, 20, n)
    before = book + L - C @ book - A.sum(axis=1)
    assets = before - np.abs(before) * rng.uniform(0, 0.3, n) * (rng.random(n) < 0.6)
    floor = book * rng.choice([0, 0.5]) * rng.random(n)
    beta = rng.choice([0, 8]) * rng.random(n)
    return Sheets(rule, C, A, L, book, before, assets, floor, beta, rng.random(n) < forced)
