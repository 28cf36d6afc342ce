"""Scenarios that leave something to chance, and an independent MILP for buffers."""

import numpy as np
import pandas as pd
import tomli_w
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from cascade_abm import load_scenario

LOANS = {
    "equal": {},
    "senior": {"outside_debt": "senior"},
    "rogers-veraart": {"valuation": "rogers-veraart", "asset_recovery": 0.5, "claim_recovery": 0.7},
    "furfine": {"valuation": "furfine", "recovery": 0.3},
    "debtrank": {"valuation": "debtrank"},
}


def shock(volatility, correlation=0.0, **keys):
    return {"kind": "shock", "volatility": volatility, "correlation": correlation, **keys}


def written(folder, plugins=(), **keys):
    (folder / "scenario.toml").write_text(tomli_w.dumps({"format": 1, **keys}))
    return load_scenario(folder, plugins=plugins)


def unlinked(folder, size, volatility=0.2, threshold=80.0, **keys):
    companies = {"assets": 100.0, "threshold": threshold, "failure_cost": 0.0}
    keys = {"network": {"companies": size}, "companies": companies} | keys
    return written(folder, events=[shock(volatility)], **keys)


def _pairs(path, matrix, columns):
    rows, others = np.nonzero(matrix)
    names = [f"B{k}" for k in range(len(matrix))]
    table = [(names[i], names[j], matrix[i, j]) for i, j in zip(rows, others, strict=True)]
    pd.DataFrame(table, columns=columns).to_csv(path, index=False)
    return path.name


def _links(rng, size, totals):
    """A ring and some more, whose columns add up to the totals."""
    links = rng.random((size, size)) * (rng.random((size, size)) < min(0.5, 10 / size))
    links += 0.1 * np.roll(np.eye(size), 1, axis=0)
    np.fill_diagonal(links, 0)
    return links * totals / links.sum(axis=0)


def holders(folder, size=5, seed=0, events=None, **keys):
    """The paper's model, with companies of unequal size."""
    rng = np.random.default_rng(seed)
    shares = _links(rng, size, rng.uniform(0.2, 0.7, size))
    table = {"name": [f"B{k}" for k in range(size)], "assets": 100 * rng.lognormal(0, 0.8, size)}
    table |= {"ratio": rng.uniform(0.8, 0.92, size), "side": np.resize(["East", "West"], size)}
    pd.DataFrame(table).to_csv(folder / "companies.csv", index=False)
    companies = {"assets": "assets", "threshold_ratio": "ratio", "failure_cost_ratio": 0.1}
    return written(
        folder,
        network={"file": _pairs(folder / "shares.csv", shares, ["holder", "held", "share"])},
        companies={"file": "companies.csv", "group": "side", **companies},
        events=[shock(0.12, 0.3)] if events is None else events,
        **keys,
    )


def banks(folder, rule, size=5, seed=0, shares=False, borrowing=1.0, correlation=0.3, **keys):
    """Each borrows about `borrowing` times its equity from the others."""
    rng = np.random.default_rng(seed)
    equity = 10 * rng.lognormal(0, 0.6, size)
    loans = _links(rng, size, borrowing * equity * rng.uniform(0.3, 1.7, size))
    table = {"name": [f"B{k}" for k in range(size)], "equity": equity}
    table |= {"owed": equity * rng.uniform(10, 16, size), "lent": loans.sum(axis=1)}
    pd.DataFrame(table | {"borrowed": loans.sum(axis=0)}).to_csv(folder / "banks.csv", index=False)
    if shares:
        stakes = _links(rng, size, 0.2)
        keys["network"] = {"file": _pairs(folder / "c.csv", stakes, ["holder", "held", "share"])}
    file = _pairs(folder / "loans.csv", loans, ["lender", "borrower", "amount"])
    return written(
        folder,
        companies={"file": "banks.csv", "equity": "equity", "liabilities": "owed"},
        loans={"file": file, **LOANS[rule]},
        events=[shock(0.06, correlation)],
        **keys,
    )


def drawn(scenario, seed):
    return scenario.with_overrides({"seed": int(seed)})


def least_by_milp(economy, assets, confidence, seconds=60):
    """The least buffers that cover this fraction of the rows of `assets`.

    The variables are s, then y (a draw is given up), then each draw's equity and debt values.
    """
    (draws, n), debtrank = assets.shape, getattr(economy.valuation, "name", "") == "debtrank"
    C, A = economy.cross_holdings.toarray(), economy.loans.toarray()
    book, floor, one = economy.baseline_equity, economy.equity_thresholds, np.eye(n)
    spare = int((1 - confidence) * draws + 1e-9)
    net = assets - economy.liabilities
    gaps = floor - np.linalg.solve(one - C, (net + A.sum(axis=1)).T).T
    sure = np.maximum(np.sort(gaps, axis=0)[-spare - 1], 0)  # every plan closes these
    reach = np.linalg.inv(one - C)
    k, i = np.nonzero(gaps > sure)
    excuses = sparse.csr_array((gaps[k, i] - sure[i], (np.arange(len(k)), k)), (len(k), draws))
    rows = [[reach[i], excuses], [reach, None], [None, np.ones((1, draws))]]
    low, high = [gaps[k, i], sure, [0]], [np.full(len(k) + n, np.inf), [spare]]
    bottom, top = np.zeros(n + draws), np.append(np.full(n, np.inf), np.ones(draws))
    if debtrank:  # V ≤ Dp + s + CV + Aw − L + M·y and w ≤ V/V*, with V ≥ V̲ and w ≤ 1
        each, big = sparse.eye_array(draws), np.maximum(floor - net - A @ (floor / book), 0)
        excuses = sparse.block_diag(list(big[:, :, None]))
        rows = [[*row, None, None] for row in rows]
        balance = [sparse.kron(each, C - one), sparse.kron(each, A)]
        rows += [[np.tile(one, (draws, 1)), excuses, *balance]]
        rows += [[None, None, sparse.kron(each, one / book), -sparse.eye_array(draws * n)]]
        low, high = [*low, -net.ravel(), np.zeros(draws * n)], [*high, [np.inf] * (2 * draws * n)]
        bottom = np.concatenate([bottom, np.tile(floor, draws), np.zeros(draws * n)])
        top = np.concatenate([top, np.full(draws * n, np.inf), np.ones(draws * n)])
    place = np.arange(len(top))
    matrix = sparse.block_array(
        [[b if b is None else sparse.coo_array(b) for b in r] for r in rows]
    )
    found = milp(
        1.0 * (place < n),
        constraints=LinearConstraint(matrix, np.concatenate(low), np.concatenate(high)),
        integrality=(place >= n) & (place < n + draws),
        bounds=Bounds(bottom, top),
        options={"time_limit": seconds, "mip_rel_gap": 0.005},
    )
    return found.x[:n]
