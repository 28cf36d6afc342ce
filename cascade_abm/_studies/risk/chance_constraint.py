"""Minimise the cost of buffers under a smoothed chance constraint.

The fraction of draws in which nobody fails has no gradient, and a plan fitted to it would follow
the accidents of the sample. So a draw counts as safe by `exp(−Σ_i x_i²)`. Company i's violation
`x_i` is 0 while its equity is at least one smoothing width above its threshold, and rises in a
straight line through 1 at the threshold. The mean over the draws is the smoothed chance of safety.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._economy.arrays import Floats, Ints, sum_by
from ..._economy.debts import SolvencyState
from ..._economy.stacking import stack
from ..._progress import Progress
from .batch import Batch
from .buffer_path import LeontiefInverse

_PENALTY = 4.0  # on the square of the change in log odds
_AT_RISK = 0.02  # of the largest share of the risk
# The plan is calibrated afterwards, so neither its gradient nor its optimum need be exact.
_MOST_TERMS, _SMALL_TERM = 100, 1e-4
_STOPPING = {"ftol": 1e-5, "gtol": 1e-6}


class Violations(NamedTuple):
    """How nearly each draw of a sample fails under one plan."""

    totals: Floats
    """`Σ_i x_i²` in each draw."""
    descent: Callable[[Floats], Floats]
    """From a weight for each draw, minus the gradient of the weighted sum of `totals`."""


class LinearSample:
    """Draws in which support raises equity by `(I − C)⁻¹·s`. `gaps` has a row for each draw."""

    def __init__(self, gaps: Floats, inverse: LeontiefInverse) -> None:
        self._gaps, self._inverse = gaps, inverse
        self._cutoff = np.full(gaps.shape[1], np.inf)
        self._active: tuple[Ints, Ints, Floats]
        """The draw, company and size of each gap that is above its company's cutoff."""

    def violations(self, support: Floats, widths: Floats) -> Violations:
        harmless = self._inverse.rise(support) - widths  # the largest gap that is no violation
        # Few gaps matter. They are listed again only if the list may lack some, or has far more.
        if (harmless < self._cutoff).any() or np.median((harmless - self._cutoff) / widths) > 1:
            self._cutoff = harmless - widths / 2
            draws, companies = np.nonzero(self._gaps > self._cutoff)
            self._active = draws, companies, self._gaps[draws, companies]
        draws, companies, gaps = self._active
        excess = np.maximum(gaps - harmless[companies], 0) / widths[companies]

        def descent(weights: Floats) -> Floats:
            weighted = sum_by(companies, weights[draws] * excess, len(support))
            return self._inverse.pull_back(2 * weighted / widths)

        return Violations(sum_by(draws, excess**2, len(self._gaps)), descent)


class SolvedSample:
    """Draws that are solved anew under each plan, and a number of others that count as safe.

    It is for when support also raises the value of loans, or holdings differ between draws.
    """

    def __init__(self, batch: Batch, safe_draws: int) -> None:
        self.batch, self.safe_draws = batch, safe_draws
        shared = batch.own_sheets is None
        self._stacked = stack([batch.sheets] * len(batch)) if shared else batch.sheets

    def violations(self, support: Floats, widths: Floats) -> Violations:
        batch, sheets = self.batch.supported(support), self._stacked
        equity = batch.equity_without_failures()
        excess = np.maximum(batch.gaps(equity) / widths + 1, 0)

        def descent(weights: Floats) -> Floats:
            """By the adjoint method: `(I − Jᵀ)⁻¹` as a Neumann series, with draws end to end."""
            total = term = (weights[: len(batch), np.newaxis] * 2 * excess / widths).ravel()
            forced, thresholds = sheets.forced_failures, sheets.equity_thresholds
            flat = SolvencyState(equity.ravel(), thresholds, forced, forced, batch.assets.ravel())
            transposed = sheets.claims.jacobian(flat)[0].T
            for _ in range(_MOST_TERMS):
                term = transposed @ term
                total = total + term
                if term.sum() <= _SMALL_TERM * total.sum():
                    break
            by_company: Floats = total.reshape(excess.shape).sum(axis=0)
            return by_company

        return Violations(np.append((excess**2).sum(axis=1), np.zeros(self.safe_draws)), descent)


def minimise_cost(
    sample: LinearSample | SolvedSample,
    support: Floats,
    scales: Floats,
    width: float,
    iterations: int,
    progress: Progress,
) -> Floats:
    """A cheaper plan than `support`, with about the same smoothed chance of safety.

    L-BFGS-B minimises the augmented Lagrangian `cost/price − d + ½·penalty·d²`. Here `d` is the
    change in the log odds of safety, and `price` is their marginal cost at the start. Each
    company's smoothing width is `width` times its scale, the standard deviation of its gap.
    """
    from scipy.optimize import Bounds, minimize

    widths = width * scales
    odds_before, slopes = _log_odds(sample.violations(support, widths))
    # The price is that of raising all who have support, or are at risk, each by its own scale.
    risks = slopes * scales
    direction = scales * ((support > 0) | (risks > _AT_RISK * risks.max()))
    if not (gain := float((slopes * direction).sum())) > 0:
        return support
    price = float(direction.sum()) / gain
    # In these units, the objective is about as curved in one company's buffer as in another's.
    units = np.sqrt(scales * price)

    def objective(scaled: Floats) -> tuple[float, Floats]:
        progress.update()
        plan = scaled * units
        odds, slopes = _log_odds(sample.violations(plan, widths))
        change = odds - odds_before
        value = float((plan - support).sum()) / price - change + _PENALTY * change**2 / 2
        return value, (1 / price + (_PENALTY * change - 1) * slopes) * units

    options = {"maxiter": iterations, "maxfun": 2 * iterations, **_STOPPING}
    start, bounds = support / units, Bounds(0, np.inf)
    result = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    plan: Floats = result.x * units
    return plan


def _log_odds(violations: Violations) -> tuple[float, Floats]:
    """The log odds of the smoothed chance of safety, and their gradient."""
    totals, least = violations.totals, float(violations.totals.min())
    relative = np.exp(least - totals)
    safe = float(relative.sum())  # times exp(−least), which could underflow
    unsafe = float(-np.expm1(-totals).sum()) + 0.5  # half a draw keeps the odds finite
    slopes = violations.descent(relative * (1 / safe + np.exp(-least) / unsafe))
    return float(np.log(safe / unsafe)) - least, slopes
