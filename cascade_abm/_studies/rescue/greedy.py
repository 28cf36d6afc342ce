"""A good rescue plan, quickly: drop the dearest from a full rescue, or add the cheapest to none."""

import numpy as np

from ..._economy.arrays import Floats, Ints, Mask, ratio, sum_by
from .support import Rescuer, Trial, fits

_STRIDE = 25  # each round settles one in so many of the choices still open
_RETRIES = 12
_SWAP_WORK = 3_000_000


def greedy(rescuer: Rescuer, full: Trial, budget: float, start: Trial | None = None) -> Trial:
    """`full` saves everyone who could be saved. `start` is any plan known to fit the budget."""
    if fits(full.cost, budget):
        return full
    allowed = full.saved
    # Dropping sees companies that are cheap only together; adding sees those cheap alone.
    plan = rescuer.better(
        _add(rescuer, _drop(rescuer, full, budget, allowed), budget, allowed),
        _add(rescuer, start or rescuer.nothing, budget, allowed),
    )
    swaps = min(_SWAP_WORK // (rescuer.books.cross_holdings.nnz + 30 * len(allowed)) // 20, 12)
    for company in _cheapest(rescuer, plan, allowed & ~plan.saved, np.inf)[:swaps]:
        if not plan.saved[company]:
            others = allowed.copy()
            others[company] = False
            trial = _drop(
                rescuer, rescuer.trial(plan.saved | (allowed & ~others), plan), budget, others
            )
            if fits(trial.cost, budget):
                plan = rescuer.better(plan, _add(rescuer, trial, budget, allowed))
    return plan


def _knock_on(rescuer: Rescuer, trial: Trial) -> Floats:
    """The support that each company's holders need, roughly, per unit of value that it loses."""
    transposed, held = rescuer.books.cross_holdings.T, trial.support > 0
    price = np.zeros(len(held))
    for _ in range(4):
        price = transposed @ np.where(held, 1.0, price)
    return price


def _drop(rescuer: Rescuer, trial: Trial, budget: float, droppable: Mask) -> Trial:
    books, matrix = rescuer.books, rescuer.books.cross_holdings
    while not fits(trial.cost, budget):
        open_ = np.flatnonzero((trial.support > 0) & droppable)
        if not len(open_):
            break
        fall = trial.support + books.failure_costs
        afloat = trial.saved & (trial.support == 0)
        headroom = np.where(afloat, trial.equity - books.equity_thresholds, np.inf)
        sunk = np.maximum(matrix.data * fall[matrix.indices] - headroom[rescuer.rows], 0)
        harm = fall * _knock_on(rescuer, trial) + sum_by(matrix.indices, sunk, len(fall))
        gain, weight = (trial.support - harm)[open_], rescuer.weights[open_]
        # Where no drop saves anything yet, start with the one that comes nearest.
        score = np.where(
            gain > 0, ratio(gain, weight, np.inf), -ratio(harm, trial.support, 0)[open_]
        )
        order = np.argsort(-score, kind="stable")
        enough = np.searchsorted(np.cumsum(np.maximum(gain[order], 0)), trial.cost - budget)
        saved = trial.saved.copy()
        saved[open_[order[: max(min(len(open_) // _STRIDE, enough // 2), 1)]]] = False
        trial = rescuer.trial(saved, trial)
    return trial


def _cheapest(rescuer: Rescuer, trial: Trial, open_: Mask, left: float) -> Ints:
    """The companies that seem affordable, best value first."""
    books, matrix, weights = rescuer.books, rescuer.books.cross_holdings, rescuer.weights
    lack = np.maximum(rescuer.lack(trial.equity), 0)
    rise = lack + books.failure_costs
    net = np.maximum(lack - rise * _knock_on(rescuer, trial), 1e-3 * lack)
    nearer = np.minimum(ratio(matrix.data * rise[matrix.indices], lack[rescuer.rows], 0.0), 1)
    gain = weights + sum_by(matrix.indices, nearer * (weights * open_)[rescuer.rows], len(lack))
    found = np.flatnonzero(open_ & (gain > 0) & (net <= 2 * left))
    return found[np.argsort((net[found] / gain[found]), kind="stable")]


def _add(rescuer: Rescuer, trial: Trial, budget: float, allowed: Mask) -> Trial:
    open_, retries, most = allowed.copy(), _RETRIES, len(allowed)
    while retries:
        order = _cheapest(rescuer, trial, open_ & ~trial.saved, budget - trial.cost)
        if not len(order):
            break
        size = max(min(len(order) // _STRIDE, most), 1)
        saved = trial.saved | (rescuer.at_risk & (rescuer.lack(trial.equity) <= 0))
        saved[order[:size]] = True
        attempt = rescuer.trial(saved, trial)
        if fits(attempt.cost, budget):
            trial = attempt
        elif size > 1:
            most = size // 2
        else:
            open_[order[0]] = False
            retries -= 1
    while (free := rescuer.at_risk & ~trial.saved & (rescuer.lack(trial.equity) <= 0)).any():
        trial = rescuer.trial(trial.saved | free, trial)
    return trial
